//! What the draws say of one figure.

use serde::{Deserialize, Serialize};
use statrs::distribution::{ContinuousCDF, StudentsT};

use crate::tolerances::to_millionth;

/// The share of Student's distribution below the upper end of a 95% confidence interval.
const UPPER_SHARE: f64 = 0.975;

/// The mean of a figure over some draws, how well that is known, and how the draws spread around it.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Statistic {
    /// The mean.
    pub mean: f64,
    /// Its standard error. None for a single draw.
    pub standard_error: Option<f64>,
    /// Half the width of its 95% confidence interval, by Student's t. None for a single draw.
    pub margin: Option<f64>,
    /// The least value that at least 5% of the draws do not exceed.
    pub p5: f64,
    /// The same for 50%.
    pub p50: f64,
    /// The same for 95%.
    pub p95: f64,
}

/// Sums up figures that all have the same count of draws.
#[derive(Clone, Copy)]
pub(super) struct Statistician {
    /// The margin for each unit of standard error.
    t_value: Option<f64>,
}

impl Statistician {
    /// None if there are no draws.
    pub fn for_draws(count: usize) -> Option<Self> {
        let student = StudentsT::new(0.0, 1.0, count.checked_sub(1)? as f64).ok();
        Some(Self {
            t_value: student.map(|student| student.inverse_cdf(UPPER_SHARE)),
        })
    }

    pub fn sum_up(self, values: impl Iterator<Item = f64>) -> Statistic {
        let mut values: Vec<f64> = values.collect();
        values.sort_by(f64::total_cmp);
        let count = values.len() as f64;
        let mean = values.iter().sum::<f64>() / count;
        let squares: f64 = values.iter().map(|value| (value - mean).powi(2)).sum();
        let standard_error = (squares / (count - 1.0) / count).sqrt();
        let percentile = |percent: usize| to_millionth(values[(percent * values.len()).div_ceil(100) - 1]);
        Statistic {
            mean: to_millionth(mean),
            standard_error: self.t_value.map(|_| to_millionth(standard_error)),
            margin: self.t_value.map(|t_value| to_millionth(t_value * standard_error)),
            p5: percentile(5),
            p50: percentile(50),
            p95: percentile(95),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn five_values_have_the_interval_of_the_tables() {
        let statistic = Statistician::for_draws(5)
            .unwrap()
            .sum_up([4.0, 1.0, 5.0, 2.0, 3.0].into_iter());
        assert_eq!(
            [statistic.mean, statistic.p5, statistic.p50, statistic.p95],
            [3.0, 1.0, 3.0, 5.0]
        );
        assert!((statistic.standard_error.unwrap() - 0.5_f64.sqrt()).abs() < 1e-6);
        assert!((statistic.margin.unwrap() - 2.7764 * 0.5_f64.sqrt()).abs() < 1e-4);
    }

    #[test]
    fn one_value_has_no_interval_and_none_has_no_statistic() {
        let statistic = Statistician::for_draws(1).unwrap().sum_up([7.0].into_iter());
        assert_eq!((statistic.mean, statistic.margin), (7.0, None));
        assert!(Statistician::for_draws(0).is_none());
    }
}
