//! What one cell shows by itself: the forms of Slurm's ids, and missing values.

const NAMED_STEPS: [&str; 4] = ["batch", "extern", "interactive", "TBD"];
/// What programs write for a value that they do not have, in lower case.
const MISSING: [&str; 9] = ["", "-", "na", "n/a", "nan", "null", "none", "unknown", "invalid"];

pub fn is_missing(cell: &str) -> bool {
    MISSING.iter().any(|word| word.eq_ignore_ascii_case(cell))
}

/// Whether sacct has cut `id` to its column's width.
pub fn is_cut(id: &str) -> bool {
    id.ends_with('+')
}

/// Whether `id` is like `123`, `123_4` or `123+1`.
pub fn is_slurm_id(id: &str) -> bool {
    id.starts_with(|c: char| c.is_ascii_digit())
        && id.bytes().all(|byte| byte.is_ascii_digit() || b"_+".contains(&byte))
}

pub fn is_named_step(id: &str) -> bool {
    dotted(id).is_some_and(|(_, step)| NAMED_STEPS.contains(&step))
}

/// The job and the step, if `id` has their form. A spreadsheet may have made the dot a comma.
pub fn dotted(id: &str) -> Option<(&str, &str)> {
    let (job, step) = id.split_once(['.', ','])?;
    let is_step = NAMED_STEPS.contains(&step) || is_slurm_id(step) || is_cut(step);
    (is_step && is_slurm_id(job)).then_some((job, step))
}
