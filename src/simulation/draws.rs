//! Draws delays from a scenario's `random_delays`.
//!
//! Each delay has its own generator, seeded from the study's seed, the number of the draw, and the ids of the train and
//! the station. So a train meets the same delays whatever other trains there are, and however a study is cut up.

use std::collections::HashMap;

use statrs::distribution::{ContinuousCDF, Normal};

use crate::model::{Delay, DelayLaw, RandomDelay, Scenario, Selector};
use crate::tolerances::to_millisecond;

/// No drawn delay is longer than a given one may be, in seconds.
const LONGEST: f64 = 86_400.0;

/// The delay at the origin of the 81,659 trains that used Birmingham New Street from December 2016 to February 2017.
/// Of these 23.0% were late, and the logarithm of their delay in minutes has a mean of 0.829 and a deviation of 0.845.
pub(crate) fn assumed_delay() -> RandomDelay {
    RandomDelay {
        trains: Selector::All,
        station: None,
        share: 0.23,
        law: DelayLaw::Lognormal {
            median: 60.0 * 0.829_f64.exp(),
            sigma: 0.845,
        },
    }
}

impl DelayLaw {
    /// The value that a `share` of all values lie below.
    fn quantile(&self, share: f64) -> f64 {
        match *self {
            Self::Weibull { scale, shape, shift } => scale * (-(-share).ln_1p()).powf(1.0 / shape) - shift,
            Self::Uniform(range) => range.low + share * range.width(),
            Self::Lognormal { median, sigma } => {
                median * (sigma * Normal::standard().inverse_cdf(share.max(f64::EPSILON))).exp()
            }
            Self::Measured(ref delays) => delays[((share * delays.len() as f64) as usize).min(delays.len() - 1)],
        }
    }
}

/// A generator whose numbers depend on all of some bytes.
pub(crate) fn generator_for(parts: &[&[u8]]) -> fastrand::Rng {
    let mut state = 0;
    for part in parts {
        for word in part.iter().map(|&byte| u64::from(byte)).chain([u64::MAX]) {
            state = fastrand::Rng::with_seed(state ^ word).u64(..);
        }
    }
    fastrand::Rng::with_seed(state)
}

/// The delays of one draw, train by train. Those of zero seconds are left out.
pub(crate) fn draw_delays(scenario: &Scenario, laws: &[RandomDelay], seed: u64, draw: u64) -> Vec<Delay> {
    let mut delays = Vec::new();
    for train in scenario.train_ids() {
        let mut laws_by_station = HashMap::new();
        for random in laws {
            let Some(station) = random.station_for(scenario, train) else {
                continue;
            };
            let number: &mut u64 = laws_by_station.entry(station).or_default();
            *number += 1;
            let mut generator = generator_for(&[
                &seed.to_le_bytes(),
                &draw.to_le_bytes(),
                scenario.train(train).id.as_bytes(),
                scenario.station_id(station).as_bytes(),
                &number.to_le_bytes(),
            ]);
            let is_delayed = generator.f64() < random.share;
            let seconds = to_millisecond(random.law.quantile(generator.f64()).min(LONGEST));
            if is_delayed && seconds > 0.0 {
                delays.push(Delay {
                    train,
                    station,
                    seconds,
                });
            }
        }
    }
    delays
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Window;

    const DRAWS: u64 = 100_000;

    /// The delay of the first train in each of many draws.
    fn delays_under(random: RandomDelay) -> Vec<f64> {
        let scenario = Scenario::parse(crate::examples()[0].text)
            .unwrap()
            .part(&[crate::model::TrainId(0)]);
        let laws = [random];
        let delay = |draw| {
            draw_delays(&scenario, &laws, 1, draw)
                .first()
                .map_or(0.0, |delay| delay.seconds)
        };
        (0..DRAWS).map(delay).collect()
    }

    fn mean_under(law: DelayLaw) -> f64 {
        let always = RandomDelay {
            share: 1.0,
            law,
            ..assumed_delay()
        };
        delays_under(always).iter().sum::<f64>() / DRAWS as f64
    }

    #[test]
    fn luans_three_laws_have_their_means() {
        let laws = [
            [394.0, 2.27, 315.0, 83.0],
            [235.0, 3.0, 186.0, 44.0],
            [1099.0, 2.62, 885.0, 209.9],
        ];
        for [scale, shape, shift, mean] in laws {
            let found = mean_under(DelayLaw::Weibull { scale, shape, shift });
            assert!((found / mean - 1.0).abs() < 0.02, "{found} against {mean}");
        }
    }

    #[test]
    fn uniform_and_measured_delays_have_their_means_and_early_trains_count_as_on_time() {
        assert!((mean_under(DelayLaw::Uniform(Window::new(300.0, 900.0))) - 600.0).abs() < 2.0);
        assert!((mean_under(DelayLaw::Measured([-60.0, 0.0, 60.0, 180.0].into())) - 60.0).abs() < 1.0);
    }

    #[test]
    fn the_assumed_delays_have_the_figures_that_they_were_fitted_to() {
        let delays = delays_under(assumed_delay());
        let late = delays.iter().filter(|&&seconds| seconds > 0.0);
        let logarithms: Vec<f64> = late.map(|seconds| (seconds / 60.0).ln()).collect();
        let count = logarithms.len() as f64;
        let mean = logarithms.iter().sum::<f64>() / count;
        let variance = logarithms.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / count;
        assert!((count / DRAWS as f64 - 0.23).abs() < 0.005);
        assert!((mean - 0.829).abs() < 0.02 && (variance.sqrt() - 0.845).abs() < 0.02);
    }
}
