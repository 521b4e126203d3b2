// raytrace.src in JavaScript.
const size = 1800;

const vec = (x, y, z) => ({x, y, z});
const add = (a, b) => ({x: a.x + b.x, y: a.y + b.y, z: a.z + b.z});
const sub = (a, b) => ({x: a.x - b.x, y: a.y - b.y, z: a.z - b.z});
const scale = (a, k) => ({x: a.x * k, y: a.y * k, z: a.z * k});
const dot = (a, b) => a.x * b.x + a.y * b.y + a.z * b.z;
const unit = a => scale(a, 1 / Math.sqrt(dot(a, a)));

const light = vec(5, 10, -5);
const spheres = [{center: vec(0, -1001, 0), color: vec(0.6, 0.6, 0.6), radius: 1000, mirror: 0.2}];
for (let i = 0; i < 12; i++) {
  spheres.push({center: vec(i % 4 * 2 - 3, 0, (i >> 2) * 2 + 4), color: vec(i / 12, 1 - i / 12, 0.5), radius: 0.8, mirror: 0.5});
}

function hit(s, origin, dir) {
  const to = sub(s.center, origin), along = dot(to, dir);
  const gap = s.radius * s.radius - dot(to, to) + along * along;
  return gap < 0 ? 0 : along - Math.sqrt(gap);
}

function nearest(origin, dir) {
  let sphere = null, distance = Infinity;
  for (let i = 0; i < spheres.length; i++) {
    const t = hit(spheres[i], origin, dir);
    if (t > 1e-6 && t < distance) {
      sphere = spheres[i];
      distance = t;
    }
  }
  return {sphere, distance};
}

function trace(origin, dir, bounces) {
  const {sphere, distance} = nearest(origin, dir);
  if (!sphere) return vec(0.2, 0.3, 0.5);
  const point = add(origin, scale(dir, distance));
  const normal = unit(sub(point, sphere.center)), toLight = unit(sub(light, point));
  const color = scale(sphere.color, nearest(point, toLight).sphere ? 0.1 : 0.1 + Math.max(0, dot(normal, toLight)));
  if (bounces === 0) return color;
  return add(color, scale(trace(point, sub(dir, scale(normal, 2 * dot(dir, normal))), bounces - 1), sphere.mirror));
}

let sum = vec(0, 0, 0);
for (let y = 0; y < size; y++) {
  for (let x = 0; x < 1000; x++) {
    sum = add(sum, trace(vec(0, 1.5, -2), unit(vec(x / 1000 - 0.5, 0.3 - y / size, 1)), 3));
  }
}
print(`{${sum.x.toFixed(4)} ${sum.y.toFixed(4)} ${sum.z.toFixed(4)}}`);
