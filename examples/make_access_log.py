"""Print the synthetic `access.log`: one day of a download server, with Poisson arrivals.

Documents take about 4 MB and videos about 120 MB. A threshold of 20 MB separates them.
"""

import random
from datetime import UTC, datetime, timedelta

SEED = 1
DAY = 86_400
RATE = 4_700 / DAY
VIDEO_SHARE = 0.2


def requests(seed: int) -> list[tuple[int, str, int]]:
    """The second, path and size of each request."""
    draw = random.Random(seed)
    found, now = [], 0.0
    while (now := now + draw.expovariate(RATE)) < DAY:
        if draw.random() < VIDEO_SHARE:
            path, size = f"/video/{draw.randrange(100)}.mp4", 4e7 + draw.gammavariate(4, 2e7)
        else:
            path, size = f"/docs/{draw.randrange(100)}.pdf", min(draw.gammavariate(3, 4e6 / 3), 1.9e7)
        found.append((int(now), path, round(size)))
    return found


if __name__ == "__main__":
    for second, path, size in requests(SEED):
        time = datetime(2026, 3, 2, tzinfo=UTC) + timedelta(seconds=second)
        print(f'192.0.2.{size % 250 + 1} - - [{time:%d/%b/%Y:%H:%M:%S %z}] "GET {path} HTTP/1.1" 200 {size}')
