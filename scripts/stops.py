"""Where the website's sliders stop.

For each notebook there is one entry for each of its live figures, in order. A slider also stops at
its opening value, and one that is not named here stays there. Every combination gets a frame, so
choose values that settle within seconds. CI takes only the first value of each slider.
"""

_SCALING = {"dt": [2, 0.5], "E": [-0.85, -0.15], "L": [100, 400]}

STOPS = {
    0: [{"T": [2, 0.05]}, {"dt": [0.2], "T_left": [0.5], "L": [20, 100]}],
    1: [{"dt": [0.1, 0.01, 2], "E": [-0.8, -0.2], "L": [20, 1000]}],
    2: [
        {"dt": [0.05, 2], "E": [-0.7, -0.3], "L": [100, 2000]},
        {"dt": [0.5, 5], "E": [-0.8, -0.2], "L": [10, 100]},
    ],
    3: [
        {"dt": [1.5], "left": [-0.9, -0.4], "right": [-0.3], "L": [20, 200]},
        {"dt": [0.2, 5], "T": [0.2, 5], "L": [20, 60]},
    ],
    4: [_SCALING, _SCALING, _SCALING, {"dt": [10, 0.5], "E": [-0.5, 0], "L": [100, 300]}],
    5: [{"dt": [5, 0.25], "E": [-0.8, -0.5], "L": [20, 50], "drop": [0.2]}],
    6: [{"dt": [2, 0.5], "L": [20, 50]}],
    7: [
        {"dt": [1000, 10], "T": [2]},
        {"T": [0.1, 1], "L": [10]},
        {"dt": [2], "E": [-0.6]},
    ],
    8: [{"T": [2, 0.5], "K": [-1]}, {"T": [3, 0.5]}],
    9: [{"rate": [10, 0.1], "dt": [0.2]}],
    10: [{"stiff": [1, 8], "link": [1]}, {"top": [2], "cold": [0.1, 1]}],
    11: [{"top": [1, 6], "rate": [7]}],
    12: [{"K": [2, 0.6]}],
    13: [{"T": [0.05, 0.5], "of": ["spin"]}],
    14: [{"T": [0.3, 1], "K": [-1]}],
    15: [{"dt": [1], "L": [6]}],
    16: [{"bend": [2, 0.5]}],
    17: [{"E": [-0.85, -0.5]}, {"period": [0.5, 4]}],
    18: [{"T_right": [1.8, 0.9]}],
    19: [{"beta": [0.6, -0.6], "nu": [0]}, {"left": [1, 0.5], "top": [2, 6]}],
}
