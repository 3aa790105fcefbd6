"""What the steppers advance: each particle, followed at several lengths of step."""

# A state has one column for each particle. These are the first rows of its vectors.
POSITION = 0  # within the cell
HEADING = 3  # the orientation q
INTERNAL = 6  # the number of the internal state
STUCK = 7  # positive during a rest on a wall: the exposure that is still to be spent
LOSS = 8  # −ln of the chance that no wall has absorbed the particle
# The rest are sums since the last reading.
TRAVEL = 9  # the displacement
NOISE = 12  # the translational noise, as for a mobility of 1
KICKS = 15  # the orientation's random kicks
KICK_SQUARES = 18  # their outer products, in nine rows
STATE_ROWS = 27

#: Each particle is followed three times, with steps dt, 2 dt and 4 dt and the same
#: noise. A round is one step of the last level, and `ROUND` steps of the first.
LEVELS = 3
ROUND = 2 ** (LEVELS - 1)
