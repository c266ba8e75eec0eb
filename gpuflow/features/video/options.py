"""The flags that say how to track a video. Each is the keyword of the same name in gpuflow.track_video."""

from gpuflow.options.flags import Flags

VIDEO: Flags = {
    "homography": {
        "metavar": "PAIRS.csv",
        "help": "four or more rows of pixel_x,pixel_y,x,y, which turn pixels into metres",
    },
    "ignore": {
        "metavar": "AREA",
        "action": "append",
        "help": "a box X0,Y0,X1,Y1, a polygon X0,Y0,X1,Y1,X2,Y2,... or a picture that is white there; "
        "may be repeated",
    },
    "detections": {"metavar": "DET.txt", "help": "MOTChallenge boxes, in place of background subtraction"},
    "confidence": {"metavar": "LEAST", "type": float, "help": "leave out detections below this"},
}
SPAN: Flags = {
    "start": {"metavar": "SECONDS", "type": float, "help": "track from here"},
    "end": {"metavar": "SECONDS", "type": float, "help": "track up to here"},
}
