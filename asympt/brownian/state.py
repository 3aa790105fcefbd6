"""What the steppers advance: each particle, followed at several lengths of step."""

# A state has one column for each particle. These are the first rows of its vectors.
POSITION = 0  # within the cell
HEADING = 3  # the orientation q
INTERNAL = 6  # the number of the internal state
STUCK = 7  # positive during a rest on a wall: the exposure that is still to be spent
LOSS = 8  # −ln of the chance that no wall has absorbed the particle
ON_PLATE = 9  # 1 if the wall that it touched last, and may rest on, is a plate
# The rest are sums since the last reading.
TRAVEL = 10  # the displacement
NOISE = 13  # the translational noise, as for a mobility of 1
KICKS = 16  # the orientation's random kicks
KICK_SQUARES = 19  # their outer products, in nine rows
STATE_ROWS = 28

#: Each particle is followed three times, with steps dt, 2 dt and 4 dt and the same
#: noise. A round is one step of the last level, and `ROUND` steps of the first.
LEVELS = 3
ROUND = 2 ** (LEVELS - 1)
