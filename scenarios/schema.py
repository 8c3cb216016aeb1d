"""Every key of a scenario, with its default, its limits and its meaning."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, PrivateAttr, model_validator

from seaglint.scenarios import units
from seaglint.scenarios.fields import (
    ONE_OR_MANY,
    Count,
    Files,
    Hours,
    Moment,
    SatelliteName,
    Section,
    measured,
    setting,
)

FORMAT_VERSION = 1

Angle = Annotated[float, measured(units.ANGLE, "-360 deg", "360 deg")]
Tilt = Annotated[float, measured(units.ANGLE, "-80 deg", "80 deg")]
Beamwidth = Annotated[float, measured(units.ANGLE, "1 deg", "180 deg")]
Gain = Annotated[float, measured(units.GAIN, "-100 dBi", "60 dBi")]
Loss = Annotated[float, measured(units.DECIBELS, "0 dB", "40 dB")]
OrbitError = Annotated[float, measured(units.LENGTH, "0 m", "1 km")]
CorrelationTime = Annotated[float, measured(units.TIME, "0.1 s", "1000 d")]
CorrelationLength = Annotated[float, measured(units.LENGTH, "1 km", "10000 km")]
WindSpeed = Annotated[float, measured(units.SPEED, "0.5 m/s", "70 m/s")]
WindSpread = Annotated[float, measured(units.SPEED, "0 m/s", "20 m/s")]
Share = Annotated[float, Field(ge=0)]
SurfaceName = Literal["egm96", "ellipsoid"]
RetrackerName = Literal["led", "led-zero-padding"]
HeightMethod = Literal["exact", "clarizia", "differential"]
FilterShape = Literal["brick-wall", "butterworth", "none"]


class Platform(Section):
    """What carries the receiver: an orbit file, or mean elements."""

    files: Files = setting("file", [], "TLE or SP3 file, or a list of them. Replaces the elements.")
    satellites: Annotated[tuple[SatelliteName, ...], ONE_OR_MANY] = setting(
        "satellite", [], "Catalogue number, name or SP3 id in the file, or a list of them."
    )
    altitude_m: Annotated[float, measured(units.LENGTH, "160 km", "3000 km")] | None = setting(
        "altitude", None, "Mean semi-major axis less the equatorial radius."
    )
    inclination_rad: Annotated[float, measured(units.ANGLE, "0 deg", "180 deg")] | None = setting(
        "inclination", None, "Left out, with `ltan`: the sun-synchronous inclination."
    )
    eccentricity: float = setting("eccentricity", 0.0, "Mean eccentricity.", ge=0, le=0.2)
    ltan_h: Hours | None = setting("ltan", None, 'Mean local time of the ascending node, as "21:00". Replaces `raan`.')
    raan_rad: Angle = setting("raan", "0 deg", "Right ascension of the ascending node.")
    perigee_rad: Angle = setting("argument_of_perigee", "0 deg", "Argument of perigee.")
    mean_anomaly_rad: Angle = setting("mean_anomaly", "0 deg", "Mean anomaly.")
    epoch: Moment | None = setting("epoch", None, "When the elements hold. Left out: at `start`.")

    @model_validator(mode="after")
    def _is_one_whole_orbit(self) -> Self:
        if self.files:
            return self
        if self.satellites:
            raise ValueError("names a satellite but no file. Set platform.file.")
        if self.altitude_m is None or (self.inclination_rad is None and self.ltan_h is None):
            raise ValueError(
                'has no orbit. Set file, or altitude with inclination or ltan, or begin with extends = "tds1".'
            )
        if (6378137.0 + self.altitude_m) * (1 - self.eccentricity) < 6378137.0 + 150e3:
            raise ValueError("has its perigee below 150 km. Raise altitude or lower eccentricity.")
        return self


class Transmitters(Section):
    """The navigation satellites."""

    files: Files = setting("file", [], "TLE or SP3 file, or a list of them. Left out: a nominal constellation.")
    satellites: Annotated[tuple[SatelliteName, ...], ONE_OR_MANY] = setting(
        "satellites", [], 'Use only these: ids such as "G05", names or catalogue numbers.'
    )
    eirp_w: Annotated[float, measured(units.POWER, "0 dBW", "60 dBW")] = setting(
        "eirp", "27 dBW", "Radiated power of the signal towards the sea."
    )


class Receiver(Section):
    """The front end and the correlator."""

    bandwidth_hz: Annotated[float, measured(units.FREQUENCY, "0.5 MHz", "200 MHz")] = setting(
        "bandwidth", "5 MHz", "The whole two-sided passband; for a Butterworth filter, between the -3 dB points."
    )
    filter: FilterShape = setting("filter", "brick-wall", "Shape of the passband, with zero phase.")
    filter_order: Count = setting("filter_order", 4, "Order of the Butterworth filter.", ge=1, le=20)
    noise_figure_db: Loss = setting("noise_figure", "3 dB", "Noise figure of the amplifier.")
    cable_loss_db: Loss = setting("cable_loss", "0 dB", "Loss ahead of the amplifier, at 290 K.")
    channels: Count = setting("channels", 4, "Reflections tracked at once: those of highest gain.", ge=1, le=64)
    max_incidence_rad: Annotated[float, measured(units.ANGLE, "1 deg", "75 deg")] = setting(
        "max_incidence", "60 deg", "No reflection is tracked beyond this incidence."
    )
    output: Literal["ddm", "waveform"] = setting("output", "ddm", "The whole map, or its zero-Doppler column.")
    delay_bins: Count = setting("delay_bins", 128, "Bins in delay.", ge=8, le=2048)
    delay_spacing_m: Annotated[float, measured(units.DELAY, "0.1 m", "300 m")] = setting(
        "delay_spacing", "0.25 chip", "Between delay bins: a length, a time, or C/A chips."
    )
    specular_bin: Count | None = setting(
        "specular_bin", None, "Zero-based bin of the predicted specular delay. Left out: the middle.", ge=0
    )
    window_surface: SurfaceName = setting(
        "window_surface", "ellipsoid", "The surface over which the receiver predicts that delay."
    )
    doppler_bins: Count = setting("doppler_bins", 20, "Bins in Doppler; bin `n // 2` is at zero.", ge=1, le=128)
    doppler_spacing_hz: Annotated[float, measured(units.FREQUENCY, "1 Hz", "5 kHz")] = setting(
        "doppler_spacing", "500 Hz", "Between Doppler bins."
    )
    coherent_time_s: Annotated[float, measured(units.TIME, "0.1 ms", "20 ms")] = setting(
        "coherent_time", "1 ms", "Length of one look."
    )
    looks: Count = setting("looks", 1000, "Looks averaged into one sample.", ge=1, le=100_000)
    sample_interval_s: Annotated[float, measured(units.TIME, "0.1 ms", "1 d")] | None = setting(
        "sample_interval", None, "Between samples, to thin a long run. Left out: `looks` × `coherent_time`."
    )

    @property
    def interval_s(self) -> float:
        return self.sample_interval_s or self.looks * self.coherent_time_s

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.specular_bin is not None and self.specular_bin >= self.delay_bins:
            raise ValueError(f"has specular_bin outside its {self.delay_bins} delay_bins. Lower it.")
        if self.interval_s < self.looks * self.coherent_time_s * (1 - 1e-9):
            raise ValueError("has sample_interval shorter than looks × coherent_time. Lengthen it or use fewer looks.")
        return self


class Antenna(Section):
    """The down-looking antenna: an elliptical Gaussian beam over a flat sidelobe level."""

    peak_gain_dbi: Gain = setting("peak_gain", "13 dBi", "Gain on boresight.")
    beamwidth_along_rad: Beamwidth | None = setting(
        "beamwidth_along", None, "Full half-power width along track. Left out: that of a round beam of this gain."
    )
    beamwidth_across_rad: Beamwidth | None = setting("beamwidth_across", None, "The same across track.")
    sidelobe_level_db: Annotated[float, measured(units.DECIBELS, "-100 dB", "0 dB")] = setting(
        "sidelobe_level", "-20 dB", "The pattern's floor, relative to its peak. 0 dB is an even pattern."
    )
    pitch_rad: Tilt = setting("pitch", "0 deg", "Tilt of the boresight from nadir, positive forward.")
    rolls_rad: Annotated[tuple[Tilt, ...], ONE_OR_MANY] = setting(
        "roll", "0 deg", "Tilt to starboard. A list gives one antenna for each value.", min_length=1
    )
    temperature_k: Annotated[float, measured(units.TEMPERATURE, "1 K", "5000 K")] = setting(
        "temperature", "110 K", "Noise temperature of the scene."
    )


class Sea(Section):
    """The true sea."""

    mean_surface: SurfaceName = setting("mean_surface", "egm96", "The mean sea surface.")
    height_offset_m: Annotated[float, measured(units.LENGTH, "-200 m", "200 m")] = setting(
        "height_offset", "0 m", "Added to the surface everywhere, unknown to the retrieval."
    )
    wind_speed_mps: WindSpeed = setting("wind_speed", "7 m/s", "Mean wind at 10 m.")
    wind_variation_mps: WindSpread = setting(
        "wind_variation", "0 m/s", "Standard deviation of a seeded log-normal wind field."
    )
    wind_scale_m: CorrelationLength = setting("wind_scale", "500 km", "Distance at which its correlation is 1/e.")
    wind_from_rad: Angle = setting("wind_from", "0 deg", "Where the wind comes from, clockwise from north.")
    temperature_k: Annotated[float, measured(units.TEMPERATURE, "-2 deg_C", "40 deg_C")] = setting(
        "temperature", "20 deg_C", "Water temperature."
    )
    salinity_psu: Annotated[float, measured(units.SALINITY, "0 psu", "45 psu")] = setting(
        "salinity", "35 psu", "Water salinity."
    )
    coast_distance_m: Annotated[float, measured(units.LENGTH, "0 km", "2000 km")] = setting(
        "coast_distance", "10 km", "Reflections on land, or nearer to it than this, are not simulated."
    )


class Errors(Section):
    """What stands between the retrieval and the truth. Zero or `false` switches a source off."""

    thermal_noise: bool = setting("thermal_noise", True, "Fluctuation of thermal noise. The floor stays when off.")
    speckle: bool = setting("speckle", True, "Fading of the reflected signal.")
    receiver_orbit_m: OrbitError = setting("receiver_orbit", "0 m", "3-D rms error of the reported position.")
    receiver_orbit_time_s: CorrelationTime = setting(
        "receiver_orbit_time", "10 min", "Lag at which its correlation is 1/e."
    )
    receiver_orbit_axes: tuple[Share, Share, Share] = setting(
        "receiver_orbit_axes", [1, 1, 1], "Relative rms of its radial, along-track and cross-track parts."
    )
    transmitter_orbit_m: OrbitError = setting("transmitter_orbit", "0 m", "The same for each transmitter.")
    transmitter_orbit_time_s: CorrelationTime = setting("transmitter_orbit_time", "2 h", "As for the receiver.")
    transmitter_orbit_axes: tuple[Share, Share, Share] = setting(
        "transmitter_orbit_axes", [1, 1, 1], "As for the receiver."
    )
    wind_speed_mps: WindSpread = setting("wind_speed", "2 m/s", "Rms error of the forecast wind in L1.")

    @model_validator(mode="after")
    def _has_an_axis(self) -> Self:
        if not any(self.receiver_orbit_axes) or not any(self.transmitter_orbit_axes):
            raise ValueError("has orbit axes that are all zero. Make one positive, as in [1, 0, 0].")
        return self


class Retrieval(Section):
    """How heights are retrieved. L1 files carry this table as their default."""

    retracker: RetrackerName = setting("retracker", "led", "Estimator of the specular delay.")
    height_method: HeightMethod = setting("height_method", "exact", "How a lapse becomes a height.")
    reference_surface: SurfaceName = setting(
        "reference_surface", "egm96", "The a-priori surface, for its slope and for the outlier flag."
    )
    min_gain_dbi: Gain = setting("min_gain", "5 dBi", "Samples below this gain are flagged.")
    min_snr_db: Annotated[float, measured(units.DECIBELS, "-100 dB", "60 dB")] = setting(
        "min_snr", "-6 dB", "Samples with peak signal over noise floor below this are flagged."
    )
    max_anomaly_m: Annotated[float, measured(units.LENGTH, "0.1 m", "10 km")] = setting(
        "max_anomaly", "150 m", "Heights further than this from the reference surface are flagged."
    )


class Numerics(Section):
    """Accuracy settings, apart from the physics."""

    refinement: float = setting("refinement", 1.0, "Multiplies the number of integration nodes.", ge=0.5, le=8)
    noise: Literal["auto", "fast", "looks"] = setting(
        "noise", "auto", "Draw from the covariance, or look by look. `auto`: look by look when few are independent."
    )


class Scenario(Section):
    """A checked, immutable scenario. Make one with `load_scenario`."""

    format_version: Count = setting("format_version", FORMAT_VERSION, "Version of the scenario format.", ge=1)
    name: str = setting("name", "scenario", "Names the report and the default output folder. Left out: the file's name.")
    description: str = setting("description", "", "One line about the scenario.")
    start: Moment = setting("start", "2014-11-09T02:00:00Z", "Time of the first sample; UTC unless a zone is given.")
    duration_s: Annotated[float, measured(units.TIME, "0.1 ms", "1000 d")] = setting(
        "duration", "30 min", "Length of the run."
    )
    seed: Count = setting("seed", 1, "Seed of every random draw.", ge=0, le=2**63 - 1)
    platform: Platform = setting("platform", {}, "")
    transmitters: Transmitters = setting("transmitters", {}, "")
    receiver: Receiver = setting("receiver", {}, "")
    antenna: Antenna = setting("antenna", {}, "")
    sea: Sea = setting("sea", {}, "")
    errors: Errors = setting("errors", {}, "")
    retrieval: Retrieval = setting("retrieval", {}, "")
    numerics: Numerics = setting("numerics", {}, "")
    sources: dict[str, str] = setting("sources", {}, "Where each key's value comes from.")

    _written: dict[str, Any] = PrivateAttr(default_factory=dict)

    @property
    def written(self) -> dict[str, Any]:
        """The dotted keys that files and overrides set, with values as they were spelt."""
        return dict(self._written)


# Within a tuple, the groups of keys are ways to say one thing: setting one drops what was inherited of the others.
ALTERNATIVES: tuple[tuple[tuple[str, ...], ...], ...] = (
    (
        ("platform.file", "platform.satellite"),
        tuple(f"platform.{field.alias}" for field in Platform.model_fields.values() if field.alias not in ("file", "satellite")),
    ),
    (("platform.ltan",), ("platform.raan",)),
)
