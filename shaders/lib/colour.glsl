// `shade` runs from 0 (the lightest flow) to 1 (the heaviest). Outputs have alpha multiplied in.

uniform sampler2D palette;

vec3 palette_colour(float shade) {
    return texture(palette, vec2((0.5 + 255.0 * shade) / 256.0, 0.5)).rgb;
}

vec4 with_alpha(vec3 colour, float alpha) {
    return vec4(colour * alpha, alpha);
}
