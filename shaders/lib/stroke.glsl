// Strokes drawn from distances. All lengths are in pixels.
//
//    2 +-----------------+ 3     A piece from a to b is drawn as a box with these corners.
//      |  a ---------- b |       The fragment shader works out how much of each pixel it covers.
//    0 +-----------------+ 1

// Returns -1 or 1 for each of the box's two axes.
vec2 corner_signs(int corner) {
    return vec2(corner & 1, corner >> 1) * 2.0 - 1.0;
}

vec2 direction_of(vec2 along) {
    return dot(along, along) > 1e-12 ? normalize(along) : vec2(1.0, 0.0);
}

vec2 left_of(vec2 direction) {
    return vec2(-direction.y, direction.x);
}

// Returns a corner of the box, which reaches by `overhang` past the ends (x) and to the sides (y).
vec2 box_corner(vec2 a, vec2 b, vec2 overhang, int corner) {
    vec2 direction = direction_of(b - a), signs = corner_signs(corner);
    return (signs.x < 0.0 ? a : b) + signs.x * overhang.x * direction + signs.y * overhang.y * left_of(direction);
}

// The share of a pixel that is covered, given how far its centre lies outside the shape.
float coverage(float outside) {
    return clamp(0.5 - outside, 0.0, 1.0);
}
