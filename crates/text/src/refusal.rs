//! Turning bad input down, with advice.

use crate::show::list;

/// An error in what the user asked for, as opposed to a failure to do it.
#[derive(Debug)]
pub struct BadInput(pub String);

impl std::fmt::Display for BadInput {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for BadInput {}

/// Returns a `BadInput` error with a formatted message.
#[macro_export]
macro_rules! refuse {
    ($($message:tt)*) => {
        return Err($crate::refusal::BadInput(format!($($message)*)).into())
    };
}

/// Advice for a `word` that is none of the `known` ones: the nearest of them, or else a short list.
pub fn suggest<'a>(word: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let known: Vec<&str> = known.into_iter().collect();
    let word: String = word.to_lowercase().chars().take(100).collect();
    let likeness = |other: &str| strsim::normalized_damerau_levenshtein(&word, &other.to_lowercase());
    match known.iter().rev().max_by(|a, b| likeness(a).total_cmp(&likeness(b))) {
        Some(nearest) if likeness(nearest) > 0.5 => format!("did you mean `{nearest}`?"),
        Some(_) => format!("use one of {}", list(&known, 12)),
        None => "the scenario defines none".to_owned(),
    }
}
