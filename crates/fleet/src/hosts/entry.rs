//! One mention of a host in a list.

#[derive(Clone, Default)]
pub struct Entry {
    /// Without brackets.
    pub host: String,
    pub user: Option<String>,
    pub port: Option<u16>,
    /// How many nodes the host takes in each pass over the list.
    pub slots: Option<usize>,
    /// How many it takes in all.
    pub max_slots: Option<usize>,
}

impl Entry {
    /// The slots that the list gives it. As in Open MPI, a limit alone is also the count.
    pub fn count(&self) -> Option<usize> {
        self.slots.or(self.max_slots)
    }

    /// The host as a launcher takes it, with any user.
    pub fn destination(&self) -> String {
        match &self.user {
            Some(user) => format!("{user}@{}", self.host),
            None => self.host.clone(),
        }
    }
}
