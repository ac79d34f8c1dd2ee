"""What a user of OpenCV would write: read, inpaint and write a folder on two processes."""

import sys
from multiprocessing import Pool
from pathlib import Path

import cv2

cv2.setNumThreads(1)
FOLDER, MASK, OUTPUT = sys.argv[1:4]
mask = cv2.imread(MASK, cv2.IMREAD_GRAYSCALE)


def restore(path):
    result = cv2.inpaint(cv2.imread(str(path)), mask, 3, cv2.INPAINT_TELEA)
    cv2.imwrite(str(Path(OUTPUT, path.name)), result)


if __name__ == "__main__":
    Path(OUTPUT).mkdir(exist_ok=True)
    with Pool(2) as pool:
        pool.map(restore, sorted(Path(FOLDER).glob("*.png")))
