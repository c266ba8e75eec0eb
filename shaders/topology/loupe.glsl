// A hovered node is drawn a second time, larger, and only inside this circle.

uniform vec3 loupe;  // x, y and radius in pixels; a radius of 0 for no circle

float in_loupe() {
    return loupe.z > 0.0 ? clamp(loupe.z + 0.5 - distance(gl_FragCoord.xy, loupe.xy), 0.0, 1.0) : 1.0;
}
