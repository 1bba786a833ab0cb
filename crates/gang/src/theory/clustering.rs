//! What it changes that strikes come in bursts, or regularly, and not at a steady rate (docs/gang-theory.md, "Bursts").

use cofail_model::Seconds;
use cofail_model::law::Law;

use super::fleet::is_exponential;

/// So many checkpoints after a restart are counted one by one, and the rest by an integral.
const TERMS: u32 = 48;

/// The strikes of one hazard that count.
pub struct Stream<'a> {
    pub every: &'a Law,
    pub rate: f64,
    /// The share of a unit's strikes that count.
    pub share: f64,
    /// The active time after a strike in which its unit is away from the job.
    pub absence: Seconds,
}

/// A moment of active time, measured from an arbitrary one.
struct Calm {
    /// That no strike has come.
    chance: f64,
    /// Of a strike just then, given that.
    rate: f64,
}

/// Eq. (G6): the logarithm of the time that a checkpoint every `spacing` takes, over that at a steady rate.
pub fn log_slowdown(streams: &[Stream], restart: Seconds, spacing: Seconds) -> f64 {
    if streams.iter().all(|stream| is_exponential(stream.every) || stream.rate == 0.0) {
        return 0.0;
    }
    let rate = streams.iter().map(|stream| stream.rate).sum::<f64>();
    let steady = checkpoint_rate(|time| Calm { chance: (-rate * time).exp(), rate }, restart, spacing);
    (steady / checkpoint_rate(|time| calm(streams, time), restart, spacing)).ln()
}

/// The share by which strikes in a job's next `length` after one are more than at a steady rate.
pub fn echo(streams: &[Stream], length: Seconds) -> f64 {
    let rate = streams.iter().map(|stream| stream.rate).sum::<f64>();
    let extra = |Stream { every, absence, .. }: &Stream| {
        // On average, half of the job is left after a strike.
        (every.cdf(length) + (-length / every.mean()).exp_m1()) * (-2.0 * absence / length).exp()
    };
    let bursty = streams.iter().filter(|stream| !is_exponential(stream.every));
    bursty.map(|stream| stream.rate / rate * stream.share * extra(stream)).sum::<f64>() / (rate * length)
}

fn checkpoint_rate(calm: impl Fn(Seconds) -> Calm, restart: Seconds, spacing: Seconds) -> f64 {
    let at = |number: f64| calm(restart + number * spacing);
    let first: f64 = (1..=TERMS).map(|number| at(f64::from(number))).map(|calm| calm.chance * calm.rate).sum();
    first + at(f64::from(TERMS) + 0.5).chance / spacing
}

fn calm(streams: &[Stream], time: Seconds) -> Calm {
    let (mut exposure, mut rate) = (0.0, 0.0);
    for stream in streams.iter().filter(|stream| stream.rate > 0.0) {
        // Strikes that count only now and then are nearer to a steady rate.
        let bursty = if is_exponential(stream.every) { 0.0 } else { stream.rate * stream.share };
        exposure += (stream.rate - bursty) * time;
        rate += stream.rate - bursty;
        if bursty > 0.0 {
            let (mean, excess) = (stream.every.mean(), stream.every.excess(time));
            if excess == 0.0 {
                return Calm { chance: 0.0, rate: 0.0 };
            }
            exposure -= bursty * mean * (excess / mean).ln();
            rate += bursty * mean * stream.every.survival(time) / excess;
        }
    }
    Calm { chance: (-exposure).exp(), rate }
}
