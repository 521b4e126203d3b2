-- sudoku.src in Lua.
local size = 100
local floor = math.floor
local steps = 0

local function allows(g, row, col, digit)
  local top, left = row - (row - 1) % 3, col - (col - 1) % 3
  for i = 1, 9 do
    if g[row][i] == digit or g[i][col] == digit or g[top + floor((i - 1) / 3)][left + (i - 1) % 3] == digit then
      return false
    end
  end
  return true
end

local function solve(g, cell)
  if cell == 81 then return true end
  local row, col = floor(cell / 9) + 1, cell % 9 + 1
  if g[row][col] ~= 0 then return solve(g, cell + 1) end
  for digit = 1, 9 do
    if allows(g, row, col, digit) then
      steps = steps + 1
      g[row][col] = digit
      if solve(g, cell + 1) then return true end
    end
  end
  g[row][col] = 0
  return false
end

local puzzle = "8..........36......7..9.2...5...7.......457.....1...3...1....68..85...1..9....4.."
local g = {}
for _ = 1, size do
  for row = 1, 9 do
    g[row] = {}
    for col = 1, 9 do
      local c = puzzle:byte((row - 1) * 9 + col)
      g[row][col] = c == 46 and 0 or c - 48
    end
  end
  solve(g, 0)
end
print("[" .. table.concat(g[1], " ") .. "] " .. steps)
