-- raytrace.src in Lua.
local size = 1800

local function vec(x, y, z) return {x = x, y = y, z = z} end
local function add(a, b) return {x = a.x + b.x, y = a.y + b.y, z = a.z + b.z} end
local function sub(a, b) return {x = a.x - b.x, y = a.y - b.y, z = a.z - b.z} end
local function scale(a, k) return {x = a.x * k, y = a.y * k, z = a.z * k} end
local function dot(a, b) return a.x * b.x + a.y * b.y + a.z * b.z end
local function unit(a) return scale(a, 1 / math.sqrt(dot(a, a))) end

local light = vec(5, 10, -5)
local spheres = {{center = vec(0, -1001, 0), color = vec(0.6, 0.6, 0.6), radius = 1000, mirror = 0.2}}
for i = 0, 11 do
  spheres[i + 2] = {center = vec(i % 4 * 2 - 3, 0, math.floor(i / 4) * 2 + 4), color = vec(i / 12, 1 - i / 12, 0.5), radius = 0.8, mirror = 0.5}
end

local function hit(s, origin, dir)
  local to = sub(s.center, origin)
  local along = dot(to, dir)
  local gap = s.radius * s.radius - dot(to, to) + along * along
  if gap < 0 then return 0 end
  return along - math.sqrt(gap)
end

local function nearest(origin, dir)
  local best, distance = nil, math.huge
  for i = 1, #spheres do
    local t = hit(spheres[i], origin, dir)
    if t > 1e-6 and t < distance then best, distance = spheres[i], t end
  end
  return best, distance
end

local function trace(origin, dir, bounces)
  local sphere, t = nearest(origin, dir)
  if not sphere then return vec(0.2, 0.3, 0.5) end
  local point = add(origin, scale(dir, t))
  local normal, toLight = unit(sub(point, sphere.center)), unit(sub(light, point))
  local lit = 0.1
  if not nearest(point, toLight) then lit = lit + math.max(0, dot(normal, toLight)) end
  local color = scale(sphere.color, lit)
  if bounces == 0 then return color end
  return add(color, scale(trace(point, sub(dir, scale(normal, 2 * dot(dir, normal))), bounces - 1), sphere.mirror))
end

local sum = vec(0, 0, 0)
for y = 0, size - 1 do
  for x = 0, 999 do
    sum = add(sum, trace(vec(0, 1.5, -2), unit(vec(x / 1000 - 0.5, 0.3 - y / size, 1)), 3))
  end
end
print(string.format("{%.4f %.4f %.4f}", sum.x, sum.y, sum.z))
