// life.src in JavaScript, with a point packed into one number.
const size = 5000;
const row = 65536;

function step(alive) {
  const neighbours = new Map(), next = new Set();
  for (const p of alive) {
    for (let dx = -1; dx <= 1; dx++) {
      for (let dy = -1; dy <= 1; dy++) {
        if (dx !== 0 || dy !== 0) {
          const q = p + dx + dy * row;
          neighbours.set(q, (neighbours.get(q) || 0) + 1);
        }
      }
    }
  }
  neighbours.forEach((n, p) => {
    if (n === 3 || n === 2 && alive.has(p)) next.add(p);
  });
  return next;
}

let alive = new Set([1, 2, row, row + 1, 2 * row + 1]), total = 0;
for (let i = 0; i < size; i++) {
  alive = step(alive);
  total += alive.size;
}
print(alive.size, total);
