"""The script that a user would write instead: a NumPy notch, a running mean, OpenCV's CLAHE."""

import sys
from pathlib import Path

import cv2
import numpy as np

HEIGHT, WIDTH = 1080, 1920

v, u = np.fft.fftfreq(HEIGHT)[:, None], np.fft.rfftfreq(WIDTH)
mask = (np.hypot(u - 0.093, v - 0.054) > 0.004) & (np.hypot(u, np.abs(v) - 0.043) > 0.004)
clahe, mean = cv2.createCLAHE(2.0, (8, 8)), np.zeros((HEIGHT * 3 // 2, WIDTH), np.float32)
with Path(sys.argv[1]).open("rb") as file:
    sys.stdout.buffer.write(file.readline())
    while file.readline():
        planes = (
            np.frombuffer(file.read(mean.size), np.uint8).reshape(mean.shape).astype(np.float32)
        )
        planes[:HEIGHT] = np.fft.irfft2(np.fft.rfft2(planes[:HEIGHT]) * mask)
        out = cv2.convertScaleAbs(cv2.accumulateWeighted(planes, mean, 0.25))
        out[:HEIGHT] = clahe.apply(out[:HEIGHT])
        sys.stdout.buffer.write(b"FRAME\n" + out.tobytes())
