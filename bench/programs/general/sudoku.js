// sudoku.src in JavaScript.
const size = 100;
let steps = 0;

function allows(g, row, col, digit) {
  const top = row - row % 3, left = col - col % 3;
  for (let i = 0; i < 9; i++) {
    if (g[row][i] === digit || g[i][col] === digit || g[top + (i / 3 | 0)][left + i % 3] === digit) return false;
  }
  return true;
}

function solve(g, cell) {
  if (cell === 81) return true;
  const row = cell / 9 | 0, col = cell % 9;
  if (g[row][col] !== 0) return solve(g, cell + 1);
  for (let digit = 1; digit <= 9; digit++) {
    if (allows(g, row, col, digit)) {
      steps++;
      g[row][col] = digit;
      if (solve(g, cell + 1)) return true;
    }
  }
  g[row][col] = 0;
  return false;
}

const puzzle = "8..........36......7..9.2...5...7.......457.....1...3...1....68..85...1..9....4..";
let g;
for (let round = 0; round < size; round++) {
  g = puzzle.match(/.{9}/g).map(row => [...row].map(c => c === "." ? 0 : Number(c)));
  solve(g, 0);
}
print("[" + g[0].join(" ") + "]", steps);
