-- bytecode.src in Lua.
local size = 100000
local Push, Load, Store, Add, Mul, Div, Mod, Less, Jump, JumpIfZero, Halt = 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10

local function push(m, x)
  m.top = m.top + 1
  m.stack[m.top] = x
end

local function pop(m)
  m.top = m.top - 1
  return m.stack[m.top + 1]
end

local function run(m, code)
  local pc = 0
  while true do
    pc = pc + 1
    local op, arg = code[pc][1], code[pc][2]
    if op == Push then push(m, arg)
    elseif op == Load then push(m, m.vars[arg + 1])
    elseif op == Store then m.vars[arg + 1] = pop(m)
    elseif op == Add then push(m, pop(m) + pop(m))
    elseif op == Mul then push(m, pop(m) * pop(m))
    elseif op == Div then local b, a = pop(m), pop(m); push(m, math.floor(a / b))
    elseif op == Mod then local b, a = pop(m), pop(m); push(m, a % b)
    elseif op == Less then local b, a = pop(m), pop(m); push(m, a < b and 1 or 0)
    elseif op == Jump then pc = arg
    elseif op == JumpIfZero then if pop(m) == 0 then pc = arg end
    else return end
  end
end

local code = {
  {Push, 1}, {Load, 0}, {Less, 0}, {JumpIfZero, 24},
  {Load, 1}, {Push, 1}, {Add, 0}, {Store, 1},
  {Load, 0}, {Push, 2}, {Mod, 0}, {JumpIfZero, 19},
  {Load, 0}, {Push, 3}, {Mul, 0}, {Push, 1}, {Add, 0}, {Store, 0}, {Jump, 0},
  {Load, 0}, {Push, 2}, {Div, 0}, {Store, 0}, {Jump, 0},
  {Halt, 0},
}
local m = {stack = {}, top = 0, vars = {0, 0}}
for n = 1, size do
  m.vars[1] = n
  run(m, code)
end
print(m.vars[2])
