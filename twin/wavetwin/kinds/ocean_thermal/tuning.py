"""The numbers of an ocean thermal plant's estimator, which `[tuning]` overrides."""


class Tuning:
    pace: float = 20.0  # s, the longest step: about that in which an exchanger's metal follows its water
    longest_coast: float = 120.0  # s without samples, after which the temperatures are forgotten
    water_change: float = 0.001  # of the span between the waters, in a pace: by sun and currents
    fluid_change: float = 0.03  # likewise, of the working fluid: a stop or a start takes a few minutes
    flow_change: float = 0.03  # of a pump's rated flow, in a pace
    stored_heat: float = 0.02  # of the heat: what the metal takes up or gives back at a moment
    flow_exponent: float = 0.4  # of a conductance with its flow: the water's film is half of its resistance
    transient_error: float = 2.0  # of the power, for each share by which the heat is changing: the turbine leads it
    film_error: float = 0.3  # of an exchanger's heat, for each share by which its flow is off the rated one
    near_design: float = 0.2  # of the flows, and of the heat's change: beyond it nothing is learned
    conductance_error: float = 0.1  # of the stated ones. Fouling may move them as far in a day
    efficiency_error: float = 0.1  # of the stated one, which turns the power into a span of temperature
    meter_error: float = 0.03  # of a heat flow, by its flow meter and thermometers
    pump_error: float = 0.1  # of the pumps' stated power
    gate_inflation: float = 10.0  # times further than usual that a pump's flow may jump
    fouling_span: float = 10.0  # by which factor a conductance may fall
    first_temperature_sd: float = 0.1  # of the span between the waters: the seasons
    first_flow_sd: float = 0.25  # of the rated flow
    most_flow: float = 3.0  # of the rated one; a reading beyond it is a fault
    most_power: float = 5.0  # likewise
