"""The tuned constants of the synthesis, by step. A LEVEL is the p-value at which a test decides.

[fleet] marks what was tuned on the linear plants of ``testbed/plants/fleet.py``, with none held
out, and [real] what was added to keep real logs from inflating the order. [hidden] marks what
was chosen on the seeds below 2000 of ``testbed/design/hidden.py``. For a value with no such note,
no record says what it was tuned on. ``benchmarks/constants.py`` switches mechanisms off.
Rounding tolerances, the solvers' grids and damping, the paper's own values, and the thresholds of
the mere advice in ``data/quality.py`` stand beside their code.
"""

# 1. Compress the log.
ROWS_A_COLUMN = 3  # samples that a regression needs for each regressor
RUNAWAY = 1e7  # a signal that grows by more leaves too few digits for the rest of the plant
RATE_MISMATCH = 0.01  # by how much the periods of logs that are given together may differ
MAX_COLUMNS, FEWEST_LAGS = 420, 4  # the table's width, unless that leaves fewer past samples
LAGS_A_ROOT = 1.3  # past samples in the table at most, over the root of the log's length
LONG_LOG = 20  # samples a regressor, from which a needless constant costs nothing
OFFSET_LEVEL = 1e-3  # a shorter log of the state gets a constant below this
CLIP_LAGS = 12  # past samples of the two fits that tell whether the plant clipped its commands
JUMP, LEAST_JUMP = 10, 0.1  # a jump is 10 times the usual error, and 0.1 standard deviations
JUMP_LAGS, MANY_LEVELS = 4, 20  # past samples of that prediction; steps that a signal needs for it
FROZEN, FROZEN_SAMPLES = 20, 25  # a frozen reading lasts 20 times the usual, and over 25 samples
OFFSET_SIGMAS = 5  # standard errors, by which a sensor's zero differs after such a fault

# Learn the loads. Chosen on the nonlinear machines that are not held out.
LOAD_ROWS = 300  # samples below which no load is looked for
MOST_DELAY = 8  # samples by which a command may act late, if its friction is to be found
FILTER_WIDTHS = (1.5, 3.0, 6.0, 12.0)  # standard deviations of the Gaussian filter, in samples
FILTER_GAIN = 0.5  # the next must lower the logarithm of the unexplained share by so much
SLOW_WIDTHS = 30  # axes are found from what a mean over so many of those leaves
MOTION_ROWS, FRICTION_ROWS = 3000, 16_000  # rows of the regressions, and of the observer's fit
SAME_SIGNAL, SAME_MOTION = 0.999, 0.9  # correlations: of two copies, and of a slope with a speed
LEAST_INERTIA = 0.2  # of the largest: an acceleration that takes less of an input is not its axis
LEAST_RUBBING = 0.02  # of what the linear terms leave: a sign that explains less is not followed up
MOST_JOINTS = 7  # with more, a load depends on its own joint's position alone
MOST_TERMS = 30  # of an input's polynomial; they are added
TERM_STRIKES, TERM_GAIN = 4, 0.05  # until so many in a row gain less on held-out rows
LEAST_INERTIA_SHARE, MOST_POSES = 0.25, 8  # of the mean inertia, in any pose; local models of poses
FRICTION_STEPS = 8  # of Gauss and Newton's method
FRICTION_ROUNDS, DEADBAND_ROUNDS = 2, 2  # times that each is fitted in turn with the other loads
DEADBAND_TOLERANCE, HINT_SIGMAS = 0.03, 4.0  # of its width; standard errors, to search for one
SEARCH_DRAWS, SEARCH_STARTS, SEARCH_ROWS = 60, 8, 1500  # for friction behind a spring
LINEAR_LEVEL, MOST_SEARCHED = 1e-5, 2  # it is sought below this level, with at most so many inputs
SLIDING_RUN, ONE_WAY = 30, 0.7  # an axis slides on where a run's mean friction has this share
LEAST_SLIDING = 0.2  # it is held if it does so in less of the log
FAINT = 8.0  # a signal hardly moves if its spread is less than so many one-step errors
DRIVEN = 1.5  # but it is not stuck if those errors are so many times larger without the inputs
FAIR_SHARE = 0.4  # of the strongest input's effect on an output: such an input moves it too
MOST_HUNTING = 3.0  # times max_error: the swing that is allowed an unstable plant
LEAST_MOTION, TIMID = 1 / 3, 12.0  # of max_error; one-step errors: less of both needs a proof
RIGID = 1.15  # one mass will do if its errors are within this factor of a long regression's
MOST_EXCESS = 5.0  # in frictions: under a larger force an axis does not count as held
LEAST_FRICTION = 0.03  # of the input's spread
FRICTION_DOUBT = 0.15  # a held axis's friction may be so much larger than it was found
LEAST_EXCESS, NO_WORSE = 1.25, 0.03  # a smaller force, in frictions, rejects if it fits no worse
FRICTION_LOAD = 0.3  # of friction and deadband: the RMS of the load that the observer expects
LOAD_BLOCKS, BATCHES = 32, 20  # of the log, a fourth of which is held out; of the held-out errors
LOAD_COLUMNS, LOAD_LAGS = 100, (4, 16)  # the regression that judges a load
LOAD_SIGMAS, LOAD_GAIN = 3.0, 0.005  # it must gain so many standard errors, and this share of one
BARELY = 0.1  # of its largest steps: a signal that moves less as a step test opens was at rest

# 2. Identify.
MARKOV_LEVEL = 2e-4  # below this, the logged state does not sum up the past
MARKOV_LAGS = (2, 5, 15, 100)  # the longer pasts that the logged state is tested against
MAX_ORDER, STATES_A_SIGNAL = 48, 2  # states of a model: the larger of the two
PENALTY = 3.0  # a parameter: above Akaike's, since a spurious mode misleads a regulator [fleet]
LEAST_GAIN = 1e-3  # of the error's variance: a state that explains less is dropped [fleet]
MOST_SPIKINESS = 5.0  # times by which heavy-tailed errors may raise the price of a state [real]
PASSABLE = 1.0  # a lower order whose errors' log-determinant is no further up may yet do [real]
HOPELESS = 3.0  # an order that is so much further up before it is refined is not tried
STRIDE, STRIKES = 0.75, 2  # the search steps down by this factor, until so many fail [real]
PROMISING = 0.5  # it steps up by that factor while the new states gain this share of their price
MEMORY, MEMORY_SPARE = 3, 5  # a predictor on the table sees 3 times Akaike's lags, plus 5
LEAST_MEMORY = 50  # samples that a predictor may remember, however few fit into a wide table
SKIP_START = 10  # times the lags: a shorter stretch keeps its start; added for logs in many pieces
LONGEST_START = 2000  # samples over which a stretch's unknown first state is fitted
# Without the prior, the slow observer of a short log costs up to twice as much.
EXTRA_STARTS = 9  # the prior against a slow observer, as so many more unknown first states [fleet]
CURVATURE = 1.5  # scales the estimate of that prior's curvature [fleet]
RIDGE = 1e-3  # keeps steps and draws bounded along parameters that the log does not show
BASIS_STIFFNESS = 0.01  # damps changes of C; of what a sample tells at a signal-to-noise ratio of 1
CONVERGED = 0.5  # a step that gains less of twice the log-likelihood is the last
CONVERGED_SHARE = 0.01  # or less than this for each parameter
HOPE, RIVAL = 10, 0.25  # so is one if 10 like it leave the log-determinant 0.25 above the best
STEPS, WORK = 15, 4e10  # the most steps an order on the table, and multiplications in a search
EXACT_STEPS, EXACT_WORK = 8, 2e8  # steps on the samples instead, if one takes no more than this
POLISH_STEPS, POLISH_WORK = 6, 4e9  # the same for the chosen order
DRAW_WORK = 2e10  # up to this, the plausible plants come from the information matrix
MOST_PARAMETERS = 1200  # a model with more is large, and is always refined without that matrix
FEW_PARAMETERS = 200  # so is one with more than this, if the table cuts its memory off:
FREE_STEPS, GRADIENTS = 5, 4  # in so many steps at most, each of so many conjugate gradients,
SETTLED = 0.002  # until one gains less than this share of each error's variance
QUICK_STEPS = 1  # for a large model that is fitted to a part of the log, as a check
FREE_WORK = 1500  # that counts as so many multiplications, for each sample and parameter
LOOKOUTS, LOST_SIGHT = 300, 0.7  # moments predicted from, until the long regression misses by this
SHORT_SIGHT, SIGHT_SPARE = 1.5, 0.1  # an order loses an output if it misses by both so much more
RAISES = 3  # so many higher orders are then tried
USUAL_STEPS = 5  # steps that an order is charged at most, since it may converge early
FILTER_WORK = 500  # the work of filtering the samples, counted as so many more parameters

# Lower the order. Costs are in units of what the best model's own controller costs.
COST_A_STATE = 0.005  # what saving a state is worth [fleet]
SLACK = 0.015  # how much more a lower order may cost [fleet]
SLACK_IF_DOUBTFUL = 1.0  # the same where the data leaves even that controller in doubt [real]
FIT_LOSS = 1.5  # points of multi-step fit that may be lost [real]
FEIGNED = 1.1  # times by which its margins may look better than they are on the best model
JUDGED_SAMPLES = 20_000  # that fit is taken on at most so many samples, to bound the time

# Fit the logs, or the halves of one, apart where they differ.
RICH_ROWS = 40  # samples a signal that a part needs
FEWEST_BENDS, LEAST_SPREAD = 20, 0.05  # each input must change course so often, and vary so much
CENTRES = 3  # logs whose models are each tried as the one that the law is built on
MOST_HALVED_ORDER = 16  # for more states only one is, and halves are not fitted, to bound the time

# 3. Design. A score is the mean logarithm of a cost ratio over the plausible plants.
DEFAULT_ERROR, DEFAULT_EFFORT = 1.0, 2.0  # where none is stated; standard deviations in the log
LEAST_REACH = 0.02  # an output that a unit steady state (scaled) moves less is not tracked
NAMED_REACH = 1e-4  # the same for outputs that the user names, which are then refused
WELL_HELD = 0.3  # of the largest reach: among outputs above this, the weights choose
JUST_OUTSIDE = 0.05  # of an input's recorded range: a rest no further out is only noise
INTEGRAL_TIME = 3.0  # in response times of the loop without the integrator
ALPHA1_LADDER = (0.3, 1.0, 3.0, 10.0, 30.0, 100.0, 1e3)  # times what the process noise costs
ALPHA2_LADDER = (0.1, 1.0, 10.0, 100.0)  # times the typical noise variance
RHO_LADDER = (0.03, 0.3, 3.0, 30.0, 300.0, 3e3)  # times the load that doubles the innovations
LEAST_LOAD = 0.005  # of the excitation: no robot is undisturbed, even if its log was
LOAD_CAP = 1 / 16  # but that load's variance is at most this share of the noisiest sensor's
GAIN_DRIFT = 0.04  # of each input's gain: no robot stays exactly as it was logged
UNSTABLE_SCORE, WORST_SCORE = 6.0, 3.0  # of an unstable plant, and of a stable one at most
BETTER = 1e-4  # what a rung of a ladder must gain to be taken
TURNED, TURNED_SPARE = 1.05, 2e-3  # a climb ends at a rung above 1.05 times the best, plus 0.002
GOOD_SCORE = 5e-3  # or at one that gains nothing on a score below this
TUNING_DRAWS, VERDICT_DRAWS = 128, 400  # plausible plants, for the score and for the verdict
FULL_DRAW_SIZE = 16  # a loop of more states gets fewer of them, to bound the time
HUGE_DRAW_SIZE = 200  # and from this size on, half as many again
MOST_SDP_STATES = 16  # for more, the method `paper` solves Riccati equations by default

# Trade cost for margins. Prices are in the logarithm of the cost, and steps in decades of a knob.
DEFAULT_DISK = 0.5  # the disk margin that is sought where none is stated
WISH_PRICE, THIN_PRICE = 3.0, 2.0  # of a margin e times too small; and more while it is thin
CHEAP_PRICE = 0.3  # in place of the first, where the default is out of reach [fleet]
DEMAND_PRICES = (2.0, 10.0, 100.0)  # of a stated one, raised in turn until it is met
RINGING, INSIDE = 0.3, 1 / 3  # a resonance has less damping, and is above this of the bandwidth
MISTUNING, DAMPING_LEFT = 1.05, 1 / 4  # factors on its frequency and its damping [gimbal]
MISTUNED_SHARE, MISTUNED_PRICE = 0.6, 1.2  # of the margin, sought then; the price of none [gimbal]
MISTUNED_GROWTH = 0.08  # a sample: a loop that grows so fast then pays that price again
AIM, SPARE = 1.04, 0.06  # the search aims so far above a disk margin, and a gain and a phase (rad)
RINGING_PRICE, LEAST_DAMPING = 0.5, 0.02  # of a loop that rings e times too long in a log [crane]
CHATTER_PRICE = 0.15  # what a command without any chatter would be worth [fleet]
LOAD_SHARE = 0.2  # of a rise in what a load on the inputs costs, which the log may not show
PATIENCE_PRICE = 1.0  # of ten times slower integrators, whose use no stationary cost shows
KNOB_PRICE = 0.01  # of a decade of any knob, so that none is turned for nothing
FIRST_LOAD, FIRST_BLUR = 0.1, 0.1  # the units of the observer's knobs
FIRST_STEP, LAST_STEP, FURTHEST = 1.0, 0.125, 8.0  # of the search
SCAN_TURNS, RESTARTS = (0.0, 1.5, 3.0, 5.0), 2  # the grid that is tried where that falls short
DOUBT = 0.02  # a score on the plausible plants so far above the model's is used in its place
TRIALS, TRIAL_WORK = (20, 200), 6e7  # laws tried: that work over the loops' cubed sizes
EFFORT_IF_MISSED = 3  # times as many more while a loop is unstable, or a stated margin is lacking

# 4. Judge the log. Sizes are in standard deviations of the signal.
EFFECT_LEVEL, WEAK_LEVEL = 1e-4, 1e-3  # above these, all inputs, or one, may have no effect
FOLDS = 16  # parts of the log that are held out in turn
CLARK_WEST = 3.0  # above this statistic, the inputs improve an output's held-out prediction
HELD_OUT_ROWS = 10  # samples a regressor, without which that test would miss a real effect
REACTS = 0.05  # an input of which the measurements leave less unexplained may only react to them,
PLAIN_EFFECT = 0.2  # unless it takes this share of a prediction error's variance away
SCRIPTED = 1e-3  # an input that its own past predicts so closely does not react
TONE, TONE_SAMPLES = 0.9, 32  # an input is a sine with this share of its power, in so many samples
RIDER_LEVEL = 1e-12  # below this, what an input holds besides its sines moves the outputs
SLOW_TONE, SLOW_CYCLES = 0.9995, 5  # the share up to so many cycles, where slow steps look alike
STATIC_FEEDBACK = 1e-4  # an input that this tick's measurements fix so closely has no excitation
FILTERED_FEEDBACK = ((2, 1e-3), (12, 1e-6))  # likewise (lags, share of what the past alone leaves)
RAMP_DOUBT = 0.1  # ramps alone must pin the step response down to within this share
NOISY = 0.02  # that second test needs a prediction error of this size
MOSTLY_NOISE = 0.25  # a log is mostly noise if the median prediction error is larger,
EXPLAINED = 1  # and the inputs lower the errors' log-determinant by no more than this
FEEDBACK_LEVEL = 1e-4  # below this, such a log was taken under feedback
DELAY_LEVEL = 1e-5  # below this, the inputs of a lag show in a sensor
ONSET_SIGMAS, ONSET_DRAWS = 2.5, 40  # standard errors of the impulse response, over so many plants
CHANGE_LEVEL = 1e-4  # below this, the halves of the log differ
CHANGE_SIGMAS = 3.0  # standard errors by which their closed loops must differ beyond LEAST_CHANGE
QUIET, HALF_DRAWS = 0.25, 20  # if no input is quieter in a quarter, so many plants judge each half
GROWING = 1.002  # a mode beyond this radius clearly grows
SHOWS_GROWTH = 700  # samples, in half of which such a mode doubles
MODE_LEVEL = 1e-3  # below this, the inputs move such a mode, or the outputs show it
UNIT_ROOT = 14.0  # a mode that fades by less than e¹⁴ in a log may last (Dickey and Fuller, 5%)
SAME_MODE = 0.3  # radians: two undriven modes whose rows lie closer are one
UNSEEN_GROWTH = 3.0  # in a plausible plant, a law may add e³ to an idle mode over the log's length
IDLE_PRICE = 1.2  # that plant's cost counts so many times, so the mode is held where that is cheap
SURE = 0.005  # of the largest entry of B or C: with less doubt, a missed mode is an error

# Judge the model and the loop.
HELD_OUT, MAX_HORIZON = 0.25, 50  # the share of the log that is predicted, so many samples ahead
MOST_GROWTH = 2.0  # an unstable plant is predicted only until its errors grow by e²
START_ROWS = 200  # samples to which the observer's first state is fitted
LEAST_SHARE = 0.9  # of the plausible plants, which the gains must stabilise
THIN_DISK = 0.2  # a disk margin below this is reported
SETTLING = -1e-4  # a sample: a slower mode does not come to rest by itself
NOISE_PEAK = 3  # times an input's RMS under noise: reported if that reaches its limit
SATURATED = 2  # times the room to the limit: such an RMS rejects a plant that does not settle
MISSED_SETPOINT = 0.05  # of an output's recorded range: resting further away is reported

# Prove.
WHITE_LEVEL = 1e-2  # above this, earlier samples explain nothing of the residuals
LEAST_TABLE = 10  # lags; on a shorter table that test would miss a whole mode
LONGEST_TAIL = 0.15  # of the residual's variance, cut off at most; added for noise-free plants
OPEN_LOOP_LEVEL = 5e-3  # above this, the commands follow no sensor, or not their own past
HELD = 0.4  # an input that repeats its value in so many ticks is no feedback either
INSTRUMENT_LAGS = 20  # past samples at most, in the test of a fit against the excitation
BIAS_LEVEL = 1e-4  # below this, the excitation shows a bias, or is itself found to be feedback
LEAST_BIAS = 0.02  # of the inputs' effect, or of the noise: a smaller bias is left in [hidden]
NONLINEAR_SHARE = 0.3  # of a residual's RMS: the excitation explains that much under friction too
INDEPENDENT = 0.95  # of the excitation's innovation variance, which the sensors must not explain
SMOOTH = 0.01  # of its RMS: an excitation with a smaller innovation is not tested for that
CLEARLY_UNSTABLE = 1.005  # a loop's radius, beyond the doubt about a recording integrator's pole
MOST_UNLOGGED = 0.5  # unlogged feedback over the excitation; more bars a proof [hidden]
BIAS_PEAK = 3.0  # a bias's largest gain over its RMS gain
SMALL_BIAS = 0.3  # the excitation clears a log whose largest bias is below this [hidden]
CLEAR_EFFECT = 4.0  # times the noise: with less effect of an input, a log is noisy [hidden]
NOISY_LAGS = 10  # the set of a noisy log under feedback carries at least so many lags [hidden]
SLOW_POLES, SLOW_LEVEL = (0.9, 0.967, 0.989), 3e-3  # averages that show a hidden mode [hidden]
SLOW_BAND = 0.1  # radians a sample from 0 or π, in which such a mode lies [hidden]
BOUND_SLACK = 4  # standard errors of the fit, by which a residual may pass a stated bound
MOST_LONGER = 30  # times: a log that would have to be longer still is not advised
WORTH_EXCITING = 4.0  # more excitation is advised if it can lower the loop's variance so many times
FEWEST_CYCLES = 2  # in the log, of the slowest excitation that is advised
ADVICE_MARGIN, LOUDER = 2.0, 1.3  # reserves in the advised length of a log, and in its amplitude

# 5. Simulate the rate limits. `benchmarks/rates.py` measures the verdicts that these give.
STARTS, OBSERVER_START = 32, 100  # runs, from moments at least so many samples into a stretch
RUN_LENGTH, TICKS = 12, (1000, 4000)  # time constants of the slowest mode, within so many ticks
RESERVE = 2.0  # a certificate needs the loop to bear this many times the log's motion and noise
LOST, AT_REST = 2.0, 0.05  # an output's error, over its reach in the log
RESTLESS = 3.0  # an output's error, over its error without the rate limits
MOST_HELD_BACK = 0.05  # of the ticks at rest, on which a rate limit may act
RATE_LADDER = tuple(0.25 * 1.4**k for k in range(30))  # advised rates, over the unlimited pace

# Check gains against a new log. A change of 1 is as large as the whole response.
LEAST_CHANGE = 0.1  # smaller changes are within any usable margin
SIGMAS, RECHECK_DRAWS = (3.5, 4.5), 24  # times the median of each distance, over so many plants
BLIND = 0.6  # a log that cannot see a change of this size cannot clear the gains
REVERSED = 1.5  # a larger change hints at a reversed motor or sensor
RECHECK_RATE_MISMATCH = 0.02  # by how much the log's period may differ from the gains'
