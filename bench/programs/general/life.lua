-- life.src in Lua, with a point packed into one number.
local size = 5000
local row = 65536

local function step(alive)
  local neighbours, next, count = {}, {}, 0
  for p in pairs(alive) do
    for dx = -1, 1 do
      for dy = -1, 1 do
        if dx ~= 0 or dy ~= 0 then
          local q = p + dx + dy * row
          neighbours[q] = (neighbours[q] or 0) + 1
        end
      end
    end
  end
  for p, n in pairs(neighbours) do
    if n == 3 or n == 2 and alive[p] then
      next[p] = true
      count = count + 1
    end
  end
  return next, count
end

-- A large key keeps the table a hash table.
local origin = 20000 * row + 20000
local alive, count, total = {}, 0, 0
for _, p in ipairs({1, 2, row, row + 1, 2 * row + 1}) do alive[origin + p] = true end
for _ = 1, size do
  alive, count = step(alive)
  total = total + count
end
print(count .. " " .. total)
