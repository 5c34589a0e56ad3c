"""The figures that Guo, Wang, Liu and Liu print. They are shown beside ours, and fit nothing."""

CREDIT = (
    "Guo, Wang, Liu and Liu, *Fast Distributed Algorithm for Aggregative Games in Malicious "
    "Environment*"
)

EQUILIBRIUM = (17.6859, 17.6859, 15.5682, 15.5682, 12.5484, 12.5484, 16.5087, 16.3481)
X_MAX_AS_PRINTED = (27.5, 27.5, 34.2, 40.6, 40.6, 40.6, 28.8, 35.7)

GRADIENTS, COMMUNICATIONS = 50, 150
CONSTANT_ERRORS = 1.686487017104607e-4, 2.234054136428310e-7
"""The squared error after that many gradients, and after that many communications."""
DIMINISHING_ERRORS = 1.650012506016668, 5.83309863858811e-1
FANG_ERRORS = 3.541863670177937, 1.55742187346232e-1

CONSTANT_STEP = 5
DIMINISHING_STEP = {"scale": 8, "power": 0.65}
RUNS = 2_000

CLASSIFICATION_CHANGES = (
    # iteration, player, neighbour, what the neighbour is now taken for
    (2, 1, 3, "malicious"),
    (2, 5, 10, "malicious"),
    (2, 8, 5, "malicious"),
    (3, 1, 3, "legitimate"),
    (3, 3, 8, "malicious"),
    (3, 4, 2, "malicious"),
    (5, 4, 2, "legitimate"),
    (7, 8, 5, "legitimate"),
    (13, 3, 8, "legitimate"),
    (14, 3, 8, "malicious"),
    (16, 3, 8, "legitimate"),
    (20, 3, 8, "malicious"),
)
