// bytecode.src in JavaScript.
const size = 100000;
const [Push, Load, Store, Add, Mul, Div, Mod, Less, Jump, JumpIfZero, Halt] = [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10];

function run(m, code) {
  const stack = m.stack;
  for (let pc = 0, b; ;) {
    const op = code[pc][0], arg = code[pc][1];
    pc++;
    switch (op) {
      case Push: stack.push(arg); break;
      case Load: stack.push(m.vars[arg]); break;
      case Store: m.vars[arg] = stack.pop(); break;
      case Add: stack.push(stack.pop() + stack.pop()); break;
      case Mul: stack.push(stack.pop() * stack.pop()); break;
      case Div: b = stack.pop(); stack.push(Math.trunc(stack.pop() / b)); break;
      case Mod: b = stack.pop(); stack.push(stack.pop() % b); break;
      case Less: b = stack.pop(); stack.push(stack.pop() < b ? 1 : 0); break;
      case Jump: pc = arg; break;
      case JumpIfZero: if (stack.pop() === 0) pc = arg; break;
      case Halt: return;
    }
  }
}

const code = [
  [Push, 1], [Load, 0], [Less, 0], [JumpIfZero, 24],
  [Load, 1], [Push, 1], [Add, 0], [Store, 1],
  [Load, 0], [Push, 2], [Mod, 0], [JumpIfZero, 19],
  [Load, 0], [Push, 3], [Mul, 0], [Push, 1], [Add, 0], [Store, 0], [Jump, 0],
  [Load, 0], [Push, 2], [Div, 0], [Store, 0], [Jump, 0],
  [Halt, 0],
];
const m = {stack: [], vars: [0, 0]};
for (let n = 1; n <= size; n++) {
  m.vars[0] = n;
  run(m, code);
}
print(m.vars[1]);
