-- avl.src in Lua.
local size = 1600000

local function height(n) return n and n.height or 0 end

local function measure(n)
  n.height = 1 + math.max(height(n.left), height(n.right))
  return n
end

local function rotateRight(n)
  local top = n.left
  n.left = top.right
  top.right = measure(n)
  return measure(top)
end

local function rotateLeft(n)
  local top = n.right
  n.right = top.left
  top.left = measure(n)
  return measure(top)
end

local function balance(n)
  local lean = height(n.left) - height(n.right)
  if lean > 1 then
    if height(n.left.left) < height(n.left.right) then n.left = rotateLeft(n.left) end
    return rotateRight(n)
  elseif lean < -1 then
    if height(n.right.right) < height(n.right.left) then n.right = rotateRight(n.right) end
    return rotateLeft(n)
  end
  return measure(n)
end

local function insert(n, key)
  if not n then return {key = key, height = 1}
  elseif key < n.key then n.left = insert(n.left, key)
  elseif key > n.key then n.right = insert(n.right, key) end
  return balance(n)
end

local function remove(n, key)
  if not n then return nil
  elseif key < n.key then n.left = remove(n.left, key)
  elseif key > n.key then n.right = remove(n.right, key)
  elseif not n.left then return n.right
  elseif not n.right then return n.left
  else
    local least = n.right
    while least.left do least = least.left end
    n.key = least.key
    n.right = remove(n.right, least.key)
  end
  return balance(n)
end

local function sum(n) return n and n.key + sum(n.left) + sum(n.right) or 0 end

local root, seed = nil, 8
for i = 0, size - 1 do
  seed = (seed * 1664525 + 1013904223) % 4294967296
  root = (i % 3 == 2 and remove or insert)(root, math.floor(seed / 131072))
end
print(height(root) .. " " .. sum(root))
