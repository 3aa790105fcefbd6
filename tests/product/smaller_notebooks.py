"""The edits that make each notebook small enough for a test.

Each maps a piece of the notebook's code, which must occur exactly once, to the text
that replaces it.
"""

FEW_PARTICLES = "particles=16, time=6, dt=2e-3, tol=1e-3"

EDITS = {
    "1-derivations": {},
    "2-weak-swimming": {"compare(case)": f"compare(case, {FEW_PARTICLES})"},
    "3-nearly-flat-channels": {
        "order=6": "order=3",
        "tol=1e-7": f"order=3, {FEW_PARTICLES}",
    },
    "4-scaling-laws": {
        "**settings)\n        for": (
            "**settings | {'particles': settings['particles'] // 24})\n        for"
        ),
        "dt=9e-4": "dt=2.5e-3",
    },
    "5-sawtooth-channel": {
        "geomspace(0.1, 100, 22)": "geomspace(0.1, 10, 3)",
        "[1.0, 3, 10, 30, 100]": "[10.0]",
        "seed=seed": "seed=seed, particles=16, time=6, dt=1e-3",
        "tol=1e-4": "tol=1e-2",
    },
    "6-substrate-potential": {
        "geomspace(1, 1000, 61)": "geomspace(1, 1000, 7)",
        "[3.0, 10, 20, 30, 100, 300, 1000]": "[30.0]",
        "seed=seed": "seed=seed, particles=64, time=6",
    },
    "7-your-own-device": {
        "TOL = 1e-3": "TOL = 3e-2",
        "speed=20": "speed=0.2",
        "simulate(case,": "simulate(case, particles=16, dt=2,",
        "linspace(0, 6, 4)": "linspace(0, 0.1, 2)",
        "speeds = [5, 20]": "speeds = [0.2]",
        "mean_flow=1000": "mean_flow=10",
        '"flow", units': '"flow", refine=False, units',
        "mean_flow=flows[-1]": "mean_flow=0",
        "geomspace(1, 1000, 13)": "geomspace(10, 10, 1)",
        "particles=4096": "particles=16, dt=2",
        "speed=3,": "speed=0.01,",
    },
    "8-dedalus": {
        'load("ratchet")': 'load("substrate").set(Pe=2, Pe_V=2)',
        "compare(case)": "compare(case, particles=64, time=2, order=2, tol=1e-3)",
    },
    "9-your-own-model": {
        "compare(case,": "compare(case, particles=64, time=2, order=4, tol=1e-3,",
        "geomspace(0.1, 100, 16)": "geomspace(0.1, 100, 3)",
    },
    "10-fick-jacobs": {
        "order=14": "order=2",
        "speeds = [1, 10, 100]": "speeds = [1]",
        "geomspace(0.002, 0.3, 7)": "geomspace(0.002, 0.3, 2)",
        "order=8": "order=2",
        "[0.3, 1, 3, 10, 30, 100, 300]": "[1]",
        "[0.05, 0.1, 0.2]": "[0.1]",
    },
    "11-how-long-to-film": {
        'load("e-coli")': 'load("e-coli").set(diffusivity=100)',
        "28), tol=1e-3": "28), tol=0.03",
        "geomspace(1, 1000, 25)": "geomspace(10, 1000, 25)",
        "tol=5e-3": "tol=0.03",
        "geomspace(10, 1000, 11)": "geomspace(10, 1000, 2)",
    },
    "12-best-ratchet": {
        "vary=bounds": "vary={'a1': (0.1, 0.13)}",
        "[0.3, 0.45, 0.6, 0.75, 0.9, 0.95, 1, 1.04]": "[0.5, 1]",
        "sampled = [0.6, 1]": "sampled = [1]",
        '"particles": 256, "time": 20': '"particles": 16, "time": 6, "dt": 1e-3',
    },
    "13-a-formula-to-print": {
        "geomspace(0.5, 50, 13)": "geomspace(0.5, 50, 3)",
        "[1.5, 3.0, 6.0, 10.0]": "[3.0]",
        '"particles": 4096, "time": 60': '"particles": 64, "time": 2',
        "geomspace(0.5, 50, 60)": "geomspace(0.5, 50, 3)",
    },
    "14-what-walls-do": {
        "TOL = 1e-3": "TOL = 3e-2",
        "speeds = [0, 1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 14, 17, 20]": (
            "del walls['aligning']\nspeeds = [4]"
        ),
        "enumerate(walls.items())": "enumerate([])",
        "curve[speeds.index(10)]": "curve[0]",
        "[name][speeds.index(10)]": "[name][0]",
        "np.geomspace(10, 2000, 9)": "[30]",
    },
}
