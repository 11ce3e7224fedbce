//! The pieces that may be cut out of an input. Nothing is known of its format, beyond that brackets often come in pairs.

use std::ops::Range;

/// Where a cut may start and end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Grain {
    Lines,
    /// The items that are inside this many brackets, each with the separator after it.
    Items(usize),
    /// What is set apart by white space.
    Words,
    /// A run of letters and digits, a run of white space, or any other byte.
    Tokens,
    Bytes,
}

const OPENERS: &[u8] = b"([{";
const CLOSERS: &[u8] = b")]}";

fn is_in_name(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_' || !byte.is_ascii()
}

/// The offsets at which the pieces of a grain start or end, in order.
fn boundaries(input: &[u8], grain: Grain) -> Vec<usize> {
    let mut depth = 0usize;
    let mut is_boundary = |offset: usize| {
        let (before, after) = (input[offset - 1], input[offset]);
        let spaces = [before, after].map(|byte| byte.is_ascii_whitespace());
        match grain {
            Grain::Lines => before == b'\n',
            Grain::Items(wanted) => {
                depth = (depth + usize::from(OPENERS.contains(&before)))
                    .saturating_sub(CLOSERS.contains(&before).into());
                let ends_group = CLOSERS.contains(&before) && !b",;".contains(&after);
                let is_edge = OPENERS.contains(&before) || CLOSERS.contains(&after);
                depth == wanted && (is_edge || ends_group || b",;".contains(&before))
            }
            Grain::Words => spaces[0] != spaces[1],
            Grain::Tokens => !(is_in_name(before) && is_in_name(after)) && spaces != [true; 2],
            Grain::Bytes => true,
        }
    };
    let inner = (1..input.len()).filter(|&offset| is_boundary(offset));
    let has_ends = !matches!(grain, Grain::Items(1..)) && !input.is_empty();
    let (start, end) = (has_ends.then_some(0), has_ends.then_some(input.len()));
    start.into_iter().chain(inner).chain(end).collect()
}

/// Divides an input into cuts of at least `size` bytes, as far as the grain allows. The last comes first, since what is
/// later tends to depend on what is earlier, and since taking it leaves the others where they are.
pub fn chunks(input: &[u8], grain: Grain, size: usize) -> Vec<Range<usize>> {
    let boundaries = boundaries(input, grain);
    let (mut cuts, mut end) = (Vec::new(), boundaries.last().copied().unwrap_or(0));
    for &start in boundaries.iter().rev() {
        if end - start >= size || (start < end && start == boundaries[0]) {
            cuts.push(start..end);
            end = start;
        }
    }
    cuts
}

/// Every cut of `count` tokens in a row, the last first.
pub fn windows(input: &[u8], count: usize) -> Vec<Range<usize>> {
    let boundaries = boundaries(input, Grain::Tokens);
    boundaries
        .windows(count + 1)
        .rev()
        .map(|window| window[0]..window[count])
        .collect()
}

/// Each pair of brackets with what is between them, the last to close first.
pub fn groups(input: &[u8]) -> Vec<Range<usize>> {
    let (mut open, mut groups) = (Vec::new(), Vec::new());
    for (offset, byte) in input.iter().enumerate() {
        if OPENERS.contains(byte) {
            open.push(offset);
        } else if CLOSERS.contains(byte) {
            groups.extend(open.pop().map(|start| start..offset + 1));
        }
    }
    groups.reverse();
    groups
}

#[cfg(test)]
mod tests {
    use super::*;

    fn pieces(input: &str, grain: Grain, size: usize) -> Vec<&str> {
        chunks(input.as_bytes(), grain, size)
            .into_iter()
            .rev()
            .map(|cut| &input[cut])
            .collect()
    }

    #[test]
    fn each_grain_divides_an_input_in_its_own_places() {
        assert_eq!(pieces("a\nbc\nd", Grain::Lines, 1), ["a\n", "bc\n", "d"]);
        assert_eq!(pieces("a\nbc\nd", Grain::Lines, 3), ["a\n", "bc\nd"]);
        assert_eq!(
            pieces("x1+=  y", Grain::Tokens, 1),
            ["x1", "+", "=", "  ", "y"]
        );
        assert_eq!(pieces("x1+=  y", Grain::Words, 1), ["x1+=", "  ", "y"]);
        assert_eq!(
            pieces("[1,[2,3],4]", Grain::Items(1), 1),
            ["1,", "[2,3],", "4"]
        );
        assert!(pieces("", Grain::Bytes, 1).is_empty());
    }
}
