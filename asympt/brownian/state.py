"""What the steppers advance: each particle, followed at several lengths of step."""

# A state has one column for each particle. These are the first rows of its vectors.
POSITION = 0  # within the cell
HEADING = 3  # the orientation q
# The rest are sums since the last reading.
TRAVEL = 6  # the displacement
NOISE = 9  # the translational noise, as for a mobility of 1
KICKS = 12  # the orientation's random kicks
KICK_SQUARES = 15  # their outer products, in nine rows
STATE_ROWS = 24

#: Each particle is followed three times, with steps dt, 2 dt and 4 dt and the same
#: noise. A round is one step of the last level, and `ROUND` steps of the first.
LEVELS = 3
ROUND = 2 ** (LEVELS - 1)
