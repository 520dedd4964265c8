"""The figures that Picheny, Binois and Habbal report (arXiv:1611.02440)."""

RUNS = 5  # behind each of its ranges
# By the number of variables and the method: the least and the most evaluations required.
EVALUATIONS = {
    (2, "pe"): (9, 10),
    (2, "sur"): (8, 14),
    (2, "fixed_point"): (200, 1000),
    (8, "pe"): (83, 95),
    (8, "sur"): (81, 88),
    (8, "fixed_point"): (3000, 5000),
    (16, "pe"): (196, 221),
    (16, "sur"): (208, 232),
    (16, "fixed_point"): (5000, 7000),
}
P1_SUCCESSES = {"pe": "5/5", "sur": "5/5", "fixed_point": "3/5"}
P1_CORNER = (10, 15)
LEADS = {8: 60, 16: 20}  # how many times as costly the fixed point is at least, by variables
SECONDS = {
    ("p1", 2): {"pe": 4, "sur": 20},
    ("differential", 8): {"pe": 13, "sur": 40},
    ("differential", 16): {"pe": 28, "sur": 82},
    ("annulus", 16): {"pe": 9, "sur": 12},
}
ANNULUS_FIXED_POINT = 5000
ANNULUS_SETTLED_BY = 350
