// avl.src in JavaScript.
const size = 1600000;

function height(n) { return n ? n.height : 0; }

function measure(n) {
  n.height = 1 + Math.max(height(n.left), height(n.right));
  return n;
}

function rotateRight(n) {
  const top = n.left;
  n.left = top.right;
  top.right = measure(n);
  return measure(top);
}

function rotateLeft(n) {
  const top = n.right;
  n.right = top.left;
  top.left = measure(n);
  return measure(top);
}

function balance(n) {
  const lean = height(n.left) - height(n.right);
  if (lean > 1) {
    if (height(n.left.left) < height(n.left.right)) n.left = rotateLeft(n.left);
    return rotateRight(n);
  }
  if (lean < -1) {
    if (height(n.right.right) < height(n.right.left)) n.right = rotateRight(n.right);
    return rotateLeft(n);
  }
  return measure(n);
}

function insert(n, key) {
  if (!n) return {key, height: 1, left: null, right: null};
  if (key < n.key) n.left = insert(n.left, key);
  else if (key > n.key) n.right = insert(n.right, key);
  return balance(n);
}

function remove(n, key) {
  if (!n) return null;
  if (key < n.key) n.left = remove(n.left, key);
  else if (key > n.key) n.right = remove(n.right, key);
  else if (!n.left) return n.right;
  else if (!n.right) return n.left;
  else {
    let least = n.right;
    while (least.left) least = least.left;
    n.key = least.key;
    n.right = remove(n.right, least.key);
  }
  return balance(n);
}

function sum(n) { return n ? n.key + sum(n.left) + sum(n.right) : 0; }

let root = null, seed = 8;
for (let i = 0; i < size; i++) {
  seed = (Math.imul(seed, 1664525) + 1013904223) >>> 0;
  root = (i % 3 === 2 ? remove : insert)(root, seed >>> 17);
}
print(height(root), sum(root));
