"""Predicting where a body will be: a Kalman filter for a steady velocity, along one axis."""

from dataclasses import dataclass


@dataclass(slots=True)
class Axis:
    position: float
    position_variance: float
    velocity_variance: float
    velocity: float = 0.0
    covariance: float = 0.0

    def predict(self, seconds: float, agility: float) -> None:
        """`agility` is how much the velocity is expected to change in a second."""
        noise = agility**2 * seconds
        self.position += self.velocity * seconds
        self.position_variance += seconds * (
            2 * self.covariance + seconds * (self.velocity_variance + noise / 3)
        )
        self.covariance += seconds * (self.velocity_variance + noise / 2)
        self.velocity_variance += noise

    def correct(self, measured: float, error: float) -> None:
        total = self.position_variance + error**2
        gain, velocity_gain = self.position_variance / total, self.covariance / total
        surprise = measured - self.position
        self.position += gain * surprise
        self.velocity += velocity_gain * surprise
        self.velocity_variance -= velocity_gain * self.covariance
        self.position_variance *= 1 - gain
        self.covariance *= 1 - gain
