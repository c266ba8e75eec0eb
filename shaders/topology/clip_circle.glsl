// A hovered node is drawn a second time, larger, and only inside this circle.

uniform vec3 clip_circle;  // x, y and radius in pixels; a radius of 0 for no circle

float in_clip_circle() {
    return clip_circle.z > 0.0 ? clamp(clip_circle.z + 0.5 - distance(gl_FragCoord.xy, clip_circle.xy), 0.0, 1.0) : 1.0;
}
