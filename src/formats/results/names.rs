//! File names for users' ids.

use std::collections::HashSet;

const LONGEST: usize = 40;

/// A name for each id that is safe on any system, and no two alike even where letter case is ignored.
pub(crate) fn file_names<'a>(ids: impl Iterator<Item = &'a str>) -> Vec<String> {
    let ids: Vec<&str> = ids.collect();
    let mut names: Vec<String> = ids.iter().map(|id| safe(id)).collect();
    let mut taken = HashSet::new();
    // An id that is safe as it stands keeps its name.
    let (plain, changed): (Vec<usize>, Vec<usize>) = (0..ids.len()).partition(|&index| names[index] == ids[index]);
    for index in plain.into_iter().chain(changed) {
        if !taken.insert(names[index].to_uppercase().to_lowercase()) {
            // No safe name has a tilde.
            names[index] = format!("{}~{}", names[index], index + 1);
        }
    }
    names
}

fn safe(id: &str) -> String {
    let name: String = id
        .chars()
        .take(LONGEST)
        .map(|letter| {
            if letter.is_alphanumeric() || letter == '-' {
                letter
            } else {
                '_'
            }
        })
        .collect();
    let upper = name.to_uppercase();
    let is_port = ["COM", "LPT"]
        .iter()
        .any(|port| upper.strip_prefix(port).is_some_and(|rest| rest.chars().count() == 1));
    let is_reserved = is_port || ["CON", "PRN", "AUX", "NUL", ""].contains(&upper.as_str());
    if is_reserved || name.starts_with('-') {
        format!("_{name}")
    } else {
        name
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn names_are_safe_and_distinct() {
        let names = super::file_names(["../x", "___x", "a", "A", "東京", "nul", "-rf", "=1+1"].into_iter());
        assert_eq!(names, ["___x~1", "___x", "a", "A~4", "東京", "_nul", "_-rf", "_1_1"]);
    }
}
