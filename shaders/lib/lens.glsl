// Fisheye lenses, as in model/lens.py. A lens is (x, y, radius, strength), in the units of the place.
//
//   shown  1 |    ..-------     Inside a lens, a place at the share s of the radius is shown at
//            |  .'              1 - (1 - s)^strength. The inverse has the power 1 / strength.
//          0 +-------------1 s

const int MAX_LENSES = 17;  // one more than can be placed, for the lens that follows the cursor

// Returns 1 - (1 - share)^power. The series keep the digits that log and exp lose near 1, which lenses magnify.
float fisheye(float share, float power) {
    float z = share / (2.0 - share), zz = z * z;
    float logarithm = share < 0.25 ? -2.0 * z * (1.0 + zz * (1.0 / 3.0 + zz * (0.2 + zz / 7.0))) : log(1.0 - share);
    float e = power * logarithm;
    return e > -0.1 ? -e * (1.0 + e * (0.5 + e * (1.0 / 6.0 + e * (1.0 / 24.0 + e / 120.0)))) : 1.0 - exp(e);
}

vec2 through_lens(vec2 place, vec3 disc, float power) {
    vec2 from_centre = place - disc.xy;
    float share = length(from_centre / disc.z);
    if (share >= 1.0 || share == 0.0) return place;
    return disc.xy + from_centre * (fisheye(share, power) / share);
}
