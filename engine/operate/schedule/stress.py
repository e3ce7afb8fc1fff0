"""The ways in which a finished schedule is checked against inputs that prove too kind."""

from engine.operate.schedule.schedule import Stress

MORE_TRAFFIC, MORE_LOSS_DB, MORE_NEIGHBOURS = 1.25, 6.0, 2.0
STRESSES: dict[Stress, str] = {
    "traffic": "25 % more traffic",
    "loss": "6 dB more loss",
    "neighbours": "neighbours twice as busy",
}
