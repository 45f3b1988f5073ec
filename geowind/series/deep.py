"""Training the LSTM and the Transformer, and correcting a reanalysis with them (Houndekindo's thesis, section 6)."""

import copy
import hashlib
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import safetensors.torch
import torch

from geowind.core.errors import GeowindError
from geowind.core.files import atomic
from geowind.core.progress import track
from geowind.distributions.cycles import DEGREES_PER_HOUR
from geowind.models.regressors.linear import Scaling
from geowind.models.training.features import fill_gaps, typical_values
from geowind.series.corrections import static_features
from geowind.series.training import Method, Sites, TrainingNetwork
from geowind.series.two_branches import HOURS_AHEAD, OUTPUT_HOURS, OUTPUT_STEPS, WINDOW_HOURS, TwoBranchNetwork

_LIGHT_AIR = 1.0  # m/s, added in quadrature so that a factor can still make wind of a calm reanalysis hour
_WINDOWS_PER_BATCH = 32
_BATCHES_PER_EPOCH = 25
_MOST_VALIDATION_WINDOWS = 256
_WINDOWS_PREDICTED_AT_ONCE = 128
_PATIENCE = 10  # epochs without improvement
_HUBER_DELTA = 1.5  # m/s
_HOURS_PER_WEEK = 168


class Inputs(NamedTuple):
    """What the neural network reads at some sites.

    Attributes
    ----------
    static : torch.Tensor
        (sites, features) standardised covariates.
    dynamic : torch.Tensor
        (sites, hours, features) standardised weather.
    base_speed : torch.Tensor
        (sites, hours) speeds that the factors multiply, in m/s.
    hour : torch.Tensor
        (sites, hours) hours of the day in local solar time, from 0 to 23.
    month : torch.Tensor
        (hours,) months, from 0 to 11.
    """

    static: torch.Tensor
    dynamic: torch.Tensor
    base_speed: torch.Tensor
    hour: torch.Tensor
    month: torch.Tensor

    def corrected_speeds(self, network: TwoBranchNetwork, site: torch.Tensor, start: torch.Tensor) -> torch.Tensor:
        """Run the network on some windows. A window that passes an end of the series repeats the hour at that end.

        Parameters
        ----------
        network : TwoBranchNetwork
            The network.
        site : torch.Tensor
            (windows,) indices of sites.
        start : torch.Tensor
            (windows,) indices of the first hour to correct.

        Returns
        -------
        torch.Tensor
            (windows, 48) speeds in m/s.
        """
        window_end = OUTPUT_HOURS + HOURS_AHEAD
        offsets = torch.arange(window_end - WINDOW_HOURS, window_end)
        steps = (start[:, None] + offsets).clamp(0, len(self.month) - 1)
        rows = site[:, None]
        factor = network(self.static[site], self.dynamic[rows, steps], self.hour[rows, steps], self.month[steps])
        return factor * self.base_speed[rows, steps[:, OUTPUT_STEPS]].nan_to_num(1.0)


def _dynamic_features(weather: pd.DataFrame) -> np.ndarray:
    """Give the (hours, features) weather of one site, with 0 in gaps.

    Each variable and its change over three hours are standardised at that site. The direction gives its first two
    harmonics.
    """
    values = weather.drop(columns=["u", "v", "direction"])
    values = pd.concat([values, values.diff(3)], axis=1)
    standardised = (values - values.mean()) / (values.std() + 1e-6)
    angle = np.radians(weather["direction"].to_numpy())
    harmonics = [np.sin(angle), np.cos(angle), np.sin(2 * angle), np.cos(2 * angle)]
    return np.nan_to_num(np.column_stack([standardised, *harmonics])).astype(np.float32)


class _InputBuilder:
    """Makes the `Inputs` of any sites, with covariates scaled as they are at the training stations."""

    def __init__(self, training: TrainingNetwork) -> None:
        self.training = training
        self.hours = training.require_reanalysis().hours
        self.fill_values = {}
        self.scaling = None
        if training.can_use_covariates:
            features = static_features(training, training.sites)
            self.fill_values = typical_values(features)
            if self.fill_values:
                self.scaling = Scaling.of(fill_gaps(features, self.fill_values), training.data.skewed)

    def _static(self, sites: Sites) -> np.ndarray:
        if self.scaling is None:
            return np.zeros((len(sites), 1))
        features = fill_gaps(static_features(self.training, sites), self.fill_values)
        return self.scaling.scores(features).T

    def build(self, sites: Sites, span: slice = slice(None)) -> Inputs:
        """Give the inputs of some sites, over a span of the reanalysis's hours."""
        static = self._static(sites)
        weather_by_site = list(self.training.weather(sites))
        speeds = [weather["speed"].to_numpy()[span] for weather in weather_by_site]
        hours = self.hours[span]
        solar_offset = np.rint(sites.lon[:, None] / DEGREES_PER_HOUR).astype(int)
        return Inputs(
            static=torch.tensor(static / np.sqrt(static.shape[1]), dtype=torch.float32),
            dynamic=torch.tensor(np.array([_dynamic_features(weather)[span] for weather in weather_by_site])),
            base_speed=torch.tensor(np.hypot(speeds, np.float32(_LIGHT_AIR))),
            hour=torch.tensor((hours.astype(int) + solar_offset) % 24),
            month=torch.tensor(hours.astype("datetime64[M]").astype(int) % 12),
        )


def time_resolved(kind: str, training: TrainingNetwork) -> Method:
    """Correct the reanalysis by a factor for each hour, which a neural network reads from the weather around it.

    Parameters
    ----------
    kind : {"lstm", "transformer"}
        The temporal branch of the network.
    training : TrainingNetwork
        The stations and the reanalysis. If it has a `weights_folder`, the trained weights are kept there, and are
        used again as long as the data and settings stay the same.

    Returns
    -------
    Method
        The corrected speed at each hour for which the reanalysis has wind.

    Raises
    ------
    GeowindError
        If there is no reanalysis, or if it shares fewer than five weeks with the stations.

    Notes
    -----
    The design is that of Houndekindo's thesis (section 6.4.2), with these differences. The temporal branch is 32
    wide, not 256, and the Transformer has 2 layers, not 4. The window reaches at least 6 hours past the corrected
    hour, whereas the thesis only looks back. The factor multiplies √(speed² + 1 m²/s²), and the Huber loss is taken
    on the corrected speed, not on the factor.
    """
    torch.set_num_threads(1)  # so small a network gains nothing from more threads, which stall on a busy machine
    builder = _InputBuilder(training)
    hour_count = len(builder.hours)
    observed = training.speeds_on_reanalysis_hours()
    measured_hours = np.flatnonzero(np.isfinite(observed).any(axis=0))
    span = slice(max(measured_hours[0] - WINDOW_HOURS, 0), measured_hours[-1] + WINDOW_HOURS)
    network = _load_or_train(kind, training, builder.build(training.sites, span), torch.tensor(observed[:, span]))

    def predict(sites: Sites) -> Iterator[np.ndarray]:
        batches = torch.arange(0, hour_count, OUTPUT_HOURS).split(_WINDOWS_PREDICTED_AT_ONCE)
        for row in range(len(sites)):
            inputs = builder.build(sites.take(np.array([row])))
            with torch.no_grad():
                parts = [inputs.corrected_speeds(network, torch.zeros_like(starts), starts) for starts in batches]
            speed = torch.cat(parts).ravel()[:hour_count]
            yield speed.where(inputs.base_speed[0].isfinite(), torch.nan).numpy()

    return Method(builder.hours, predict)


def _training_digest(kind: str, training: TrainingNetwork, inputs: Inputs, observed: torch.Tensor) -> str:
    """Identify a training by its settings and all its data."""
    settings = (kind, training.recipe.seed, training.settings.epochs, WINDOW_HOURS, OUTPUT_HOURS)
    digest = hashlib.sha256(repr(settings).encode())
    for tensor in (*inputs, observed):
        digest.update(tensor.numpy().tobytes())
    return digest.hexdigest()


def _saved_digest(path: Path) -> str | None:
    """Give the digest of the training that made a file of weights, or None if the file is absent or damaged."""
    try:
        with safetensors.safe_open(path, "pt") as file:
            metadata = file.metadata() or {}
    except (OSError, safetensors.SafetensorError):
        return None
    return metadata.get("training")


def _load_or_train(kind: str, training: TrainingNetwork, inputs: Inputs, observed: torch.Tensor) -> TwoBranchNetwork:
    """Train a network, or load it if the very same training was saved. Safetensors holds numbers, never code."""
    digest = _training_digest(kind, training, inputs, observed)
    torch.manual_seed(training.recipe.seed)
    network = TwoBranchNetwork(kind, inputs.static.shape[1], inputs.dynamic.shape[2])
    path = training.weights_folder / f"{kind}.safetensors" if training.weights_folder else None
    if path and _saved_digest(path) == digest:
        network.load_state_dict(safetensors.torch.load_file(path))
        return network.eval()
    targets = observed.where(inputs.base_speed.isfinite(), torch.nan)
    _train(network, inputs, targets, training.settings.epochs)
    if path:
        with atomic(path) as scratch:
            scratch.write_bytes(safetensors.torch.save(network.state_dict(), {"training": digest}))
    return network.eval()


def _loss(network: TwoBranchNetwork, inputs: Inputs, targets: torch.Tensor, windows: torch.Tensor) -> torch.Tensor:
    """Give the Huber loss of the speeds. Each row of `windows` is a site and the first hour to correct."""
    site, start = windows.T
    steps = (start[:, None] + torch.arange(OUTPUT_HOURS)).clamp(max=targets.shape[1] - 1)
    observed = targets[site[:, None], steps]
    is_measured = observed.isfinite()
    predicted = inputs.corrected_speeds(network, site, start)
    return torch.nn.functional.huber_loss(predicted[is_measured], observed[is_measured], delta=_HUBER_DELTA)


def _train(network: TwoBranchNetwork, inputs: Inputs, targets: torch.Tensor, epochs: int) -> None:
    """Train in place. Every fifth week is kept for validation, and the weights that do best on it are kept."""
    week = torch.arange(targets.shape[1]) // _HOURS_PER_WEEK
    is_validation = week % 5 == 4
    training_targets = targets.where(~is_validation, torch.nan)
    validation_targets = targets.where(is_validation, torch.nan)
    training_windows = training_targets.isfinite().nonzero()
    # Validation windows start 48 hours apart, so that no hour counts twice.
    validation_windows = validation_targets[:, ::OUTPUT_HOURS].isfinite().nonzero() * torch.tensor([1, OUTPUT_HOURS])
    if not len(training_windows) or not len(validation_windows):
        raise GeowindError(
            "The network needs five weeks or more that stations and reanalysis share. Give longer records."
        )
    shuffled = torch.randperm(len(validation_windows))
    validation_windows = validation_windows[shuffled[:_MOST_VALIDATION_WINDOWS]]

    optimiser = torch.optim.AdamW(network.parameters(), lr=3e-3, weight_decay=0.05)
    best_loss = np.inf
    best_weights = network.state_dict()
    epochs_since_best = 0
    for _ in track(range(epochs), "Training", epochs):
        network.train()
        for _ in range(_BATCHES_PER_EPOCH):
            optimiser.zero_grad()
            drawn = torch.randint(len(training_windows), (_WINDOWS_PER_BATCH,))
            _loss(network, inputs, training_targets, training_windows[drawn]).backward()
            optimiser.step()
        network.eval()
        with torch.no_grad():
            validation_loss = float(_loss(network, inputs, validation_targets, validation_windows))
        if validation_loss < best_loss:
            best_loss = validation_loss
            best_weights = copy.deepcopy(network.state_dict())
            epochs_since_best = 0
        else:
            epochs_since_best += 1
        if epochs_since_best >= _PATIENCE:
            break
    network.load_state_dict(best_weights)
