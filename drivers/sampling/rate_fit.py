"""The true sampling period of a chip, from its sample count against the monotonic clock."""

_KEEP = 0.9995  # per reading: a memory of about half a minute, short enough to follow temperature
_PRIOR_SPREAD = 1e5  # the nominal period counts for as much as the first quarter of a second


class RateFit:
    """A straight line through (sample index, time), with older readings fading."""

    def __init__(self, nominal_period_s: float) -> None:
        self._spread = _PRIOR_SPREAD
        self._covariance = _PRIOR_SPREAD * nominal_period_s
        self.restart(0.0)

    def restart(self, first_sample_s: float) -> None:
        """The count starts again from 0 after a gap. The period found so far is kept."""
        self._weight = 0.0
        self._mean_index, self._mean_time = 0.0, first_sample_s

    def add(self, index: float, time_s: float) -> None:
        self._weight = _KEEP * self._weight + 1
        offset = index - self._mean_index
        self._mean_index += offset / self._weight
        self._mean_time += (time_s - self._mean_time) / self._weight
        if self._weight > 1:
            self._spread = _KEEP * self._spread + offset * (index - self._mean_index)
            self._covariance = _KEEP * self._covariance + offset * (time_s - self._mean_time)

    @property
    def period_s(self) -> float:
        return self._covariance / self._spread

    def time_of(self, index: float) -> float:
        return self._mean_time + (index - self._mean_index) * self.period_s
