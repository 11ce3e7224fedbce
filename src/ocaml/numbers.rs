//! Numbers and strings to and from text, exactly as OCaml's runtime does it.

use std::fmt::Write;

/// The integer types that do not fit a word.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Width {
    Int32,
    Int64,
    Native,
}

/// `int_of_string`, for an integer of `bits` bits.
pub fn parse_integer(text: &[u8], bits: u32) -> Option<i64> {
    let (negative, text) = split_sign(text);
    let (radix, signed, digits) = match text {
        [b'0', b'x' | b'X', digits @ ..] => (16, false, digits),
        [b'0', b'o' | b'O', digits @ ..] => (8, false, digits),
        [b'0', b'b' | b'B', digits @ ..] => (2, false, digits),
        [b'0', b'u' | b'U', digits @ ..] => (10, false, digits),
        digits => (10, true, digits),
    };
    char::from(*digits.first()?).to_digit(radix)?;
    let magnitude = digits
        .iter()
        .filter(|&&byte| byte != b'_')
        .try_fold(0u64, |sum, &byte| {
            sum.checked_mul(radix.into())?
                .checked_add(char::from(byte).to_digit(radix)?.into())
        })?;
    let most = if signed {
        (1 << (bits - 1)) - u64::from(!negative)
    } else {
        u64::MAX >> (64 - bits)
    };
    let value = if negative {
        (magnitude as i64).wrapping_neg()
    } else {
        magnitude as i64
    };
    (magnitude <= most).then_some((value << (64 - bits)) >> (64 - bits))
}

fn split_sign(text: &[u8]) -> (bool, &[u8]) {
    match text {
        [sign @ (b'-' | b'+'), rest @ ..] => (*sign == b'-', rest),
        _ => (false, text),
    }
}

/// `float_of_string`.
pub fn parse_float(text: &[u8]) -> Option<f64> {
    let text: Vec<u8> = text
        .trim_ascii_start()
        .iter()
        .filter(|&&byte| byte != b'_')
        .map(u8::to_ascii_lowercase)
        .collect();
    let (negative, unsigned) = split_sign(&text);
    let unsigned = std::str::from_utf8(unsigned).ok()?;
    let is_tagged_nan = |tag: &str| {
        tag.strip_suffix(')')
            .is_some_and(|tag| tag.chars().all(|each| each.is_ascii_alphanumeric()))
    };
    let magnitude = match (unsigned.strip_prefix("0x"), unsigned.strip_prefix("nan(")) {
        (Some(hexadecimal), _) => parse_hexadecimal(hexadecimal)?,
        (_, Some(tag)) if is_tagged_nan(tag) => f64::NAN,
        _ => return std::str::from_utf8(&text).ok()?.parse().ok(),
    };
    Some(if negative { -magnitude } else { magnitude })
}

fn parse_hexadecimal(text: &str) -> Option<f64> {
    let (digits, exponent) = text.split_once('p').unwrap_or((text, "0"));
    let (whole, fraction) = digits.split_once('.').unwrap_or((digits, ""));
    whole.chars().chain(fraction.chars()).next()?;
    let mut exponent = exponent
        .parse::<i64>()
        .ok()?
        .saturating_sub(4 * fraction.len() as i64);
    let mut mantissa = 0u64;
    for digit in whole.chars().chain(fraction.chars()) {
        let digit = u64::from(digit.to_digit(16)?);
        if mantissa >> 56 == 0 {
            mantissa = mantissa * 16 + digit;
        } else {
            // A digit that does not fit still breaks a tie in the rounding.
            mantissa |= u64::from(digit != 0);
            exponent = exponent.saturating_add(4);
        }
    }
    Some(scale(mantissa as f64, exponent))
}

/// `value` times two to the power `exponent`.
pub fn scale(value: f64, exponent: i64) -> f64 {
    libm::ldexp(
        value,
        exponent.clamp(i32::MIN.into(), i32::MAX.into()) as i32,
    )
}

/// How C's `printf` fills a field.
pub struct Padding {
    pub width: usize,
    is_to_left: bool,
    has_zeros: bool,
}

impl Padding {
    pub fn apply(&self, mut text: String) -> String {
        let missing = self.width.saturating_sub(text.len());
        if self.is_to_left {
            text += &" ".repeat(missing);
        } else if self.has_zeros
            && let Some(digit) = text.find(|each: char| each.is_ascii_hexdigit())
            && !text.contains(['n', 'N'])
        {
            let prefix = if text[digit..].to_ascii_lowercase().starts_with("0x") {
                2
            } else {
                0
            };
            text.insert_str(digit + prefix, &"0".repeat(missing));
        } else {
            text.insert_str(0, &" ".repeat(missing));
        }
        text
    }
}

/// Reads one conversion of C's `printf`, such as `%-8.3f`.
pub fn parse_c_format(format: &[u8]) -> (Conversion, Padding) {
    let number = |text: &[u8]| {
        let digits = text.iter().take_while(|byte| byte.is_ascii_digit());
        digits.fold(0i64, |sum, digit| {
            sum.saturating_mul(10).saturating_add((digit - b'0').into())
        })
    };
    let (flags, rest) = format.split_at(
        format
            .iter()
            .take_while(|byte| b"%-+ #0".contains(byte))
            .count(),
    );
    let precision = rest
        .iter()
        .position(|&byte| byte == b'.')
        .map_or(-1, |dot| number(&rest[dot + 1..]));
    let conversion = Conversion::new(format, precision);
    let ignores_zeros = precision >= 0 && b"dixXou".contains(&conversion.letter);
    let padding = Padding {
        width: number(rest) as usize,
        is_to_left: flags.contains(&b'-'),
        has_zeros: flags.contains(&b'0') && !ignores_zeros,
    };
    (conversion, padding)
}

/// A conversion of `printf`, without its width.
#[derive(Clone, Copy)]
pub struct Conversion {
    pub letter: u8,
    pub precision: Option<usize>,
    /// `+` or a space, for numbers that are not negative.
    pub sign: Option<char>,
    pub alternate: bool,
}

impl Conversion {
    /// From flags and a letter, such as `+#x`.
    pub fn new(text: &[u8], precision: i64) -> Conversion {
        Conversion {
            letter: text.last().copied().unwrap_or(b'd'),
            precision: usize::try_from(precision).ok(),
            sign: [b'+', b' ']
                .into_iter()
                .find(|sign| text.contains(sign))
                .map(char::from),
            alternate: text.contains(&b'#'),
        }
    }

    /// About the fewest bytes that a finite number takes. `%g` and `%F` drop the zeros that a precision would add.
    pub fn least_length(self) -> usize {
        match self.letter {
            b'g' | b'G' | b'F' => 0,
            _ => self.precision.unwrap_or(0),
        }
    }

    fn signed(self, negative: bool, digits: &str) -> String {
        if negative { Some('-') } else { self.sign }
            .into_iter()
            .chain(digits.chars())
            .collect()
    }

    pub fn integer(self, value: i64, bits: u32) -> String {
        let unsigned = value as u64 & (u64::MAX >> (64 - bits));
        let (prefix, digits) = match self.letter {
            b'x' => ("0x", format!("{unsigned:x}")),
            b'X' => ("0X", format!("{unsigned:X}")),
            b'o' => ("0", format!("{unsigned:o}")),
            b'u' => ("", unsigned.to_string()),
            _ => ("", value.unsigned_abs().to_string()),
        };
        let mut digits = zeros(self.precision.unwrap_or(0), digits.len()) + &digits;
        if self.alternate && prefix.is_empty() {
            digits = digits
                .as_bytes()
                .rchunks(3)
                .rev()
                .map(String::from_utf8_lossy)
                .collect::<Vec<_>>()
                .join("_");
        } else if self.alternate && value != 0 {
            digits.insert_str(0, prefix);
        }
        if matches!(self.letter, b'd' | b'i') {
            self.signed(value < 0, &digits)
        } else {
            digits
        }
    }

    pub fn float(self, value: f64) -> String {
        let (magnitude, precision) = (value.abs(), self.precision.unwrap_or(6));
        let spelled = matches!(self.letter, b'F' | b'h' | b'H');
        let digits = match self.letter.to_ascii_lowercase() {
            _ if value.is_nan() && self.letter == b'F' => return "nan".to_owned(),
            _ if value == f64::NEG_INFINITY && self.letter == b'F' => {
                return "neg_infinity".to_owned();
            }
            _ if value.is_nan() => "nan".to_owned(),
            _ if value.is_infinite() => if spelled { "infinity" } else { "inf" }.to_owned(),
            b'h' => hexadecimal(magnitude, self.precision),
            b'f' if spelled && self.alternate => hexadecimal(magnitude, self.precision),
            b'f' if spelled => with_point(general(magnitude, self.precision.unwrap_or(12))),
            b'f' => {
                format!("{magnitude:.0$}", precision.min(EXACT_DIGITS))
                    + &zeros(precision, EXACT_DIGITS)
            }
            b'e' => scientific(magnitude, precision).0,
            _ => general(magnitude, precision),
        };
        let digits = if matches!(self.letter, b'E' | b'G' | b'H') {
            digits.to_uppercase()
        } else {
            digits
        };
        self.signed(value.is_sign_negative(), &digits)
    }
}

/// Past this many digits, those of any float are zeros. Rust's own formatting takes no more than 65,535.
const EXACT_DIGITS: usize = 1100;

/// The zeros that bring `written` digits to `wanted`.
fn zeros(wanted: usize, written: usize) -> String {
    "0".repeat(wanted.saturating_sub(written))
}

fn scientific(magnitude: f64, precision: usize) -> (String, i64) {
    let text = format!("{magnitude:.0$e}", precision.min(EXACT_DIGITS));
    let (mantissa, exponent) = text.split_once('e').unwrap_or((&text, "0"));
    let exponent: i64 = exponent.parse().unwrap_or(0);
    let padding = zeros(precision, EXACT_DIGITS);
    (format!("{mantissa}{padding}e{exponent:+03}"), exponent)
}

/// C's `%g`.
fn general(magnitude: f64, precision: usize) -> String {
    let precision = precision.clamp(1, EXACT_DIGITS);
    let (text, exponent) = scientific(magnitude, precision - 1);
    let fixed = (-4..precision as i64).contains(&exponent);
    let text = if fixed {
        format!(
            "{magnitude:.0$}",
            (precision as i64 - 1 - exponent) as usize
        )
    } else {
        text
    };
    let (digits, suffix) = text.split_at(text.find('e').unwrap_or(text.len()));
    let digits = if digits.contains('.') {
        digits.trim_end_matches('0').trim_end_matches('.')
    } else {
        digits
    };
    format!("{digits}{suffix}")
}

fn hexadecimal(magnitude: f64, precision: Option<usize>) -> String {
    let (field, mut mantissa) = (
        (magnitude.to_bits() >> 52) as i64,
        magnitude.to_bits() & ((1 << 52) - 1),
    );
    let exponent = if magnitude == 0.0 {
        0
    } else {
        field.max(1) - 1023
    };
    mantissa |= u64::from(field != 0) << 52;
    if let Some(dropped) = precision
        .filter(|&kept| kept < 13)
        .map(|kept| 52 - kept * 4)
    {
        mantissa = (mantissa + (1 << (dropped - 1)) - 1 + ((mantissa >> dropped) & 1)) >> dropped
            << dropped;
    }
    let fraction = format!("{:013x}", mantissa & ((1 << 52) - 1));
    let fraction = fraction.trim_end_matches('0');
    let fraction = fraction.to_owned() + &zeros(precision.unwrap_or(0), fraction.len());
    format!(
        "0x{:x}{}{fraction}p{exponent:+}",
        mantissa >> 52,
        if fraction.is_empty() { "" } else { "." }
    )
}

/// Makes sure that a number reads as a float.
fn with_point(text: String) -> String {
    if text
        .bytes()
        .all(|byte| byte.is_ascii_digit() || byte == b'-')
    {
        text + "."
    } else {
        text
    }
}

fn float_with_digits(value: f64, digits: i64) -> String {
    with_point(Conversion::new(b"g", digits).float(value))
}

/// `string_of_float`.
pub fn float_text(value: f64) -> String {
    float_with_digits(value, 12)
}

/// A float as the toplevel shows it: with the fewest of 12, 15 or 18 digits that read back the same.
pub fn float_literal(value: f64) -> String {
    if !value.is_finite() {
        return Conversion::new(b"F", -1).float(value);
    }
    let exact = [12, 15]
        .map(|digits| float_with_digits(value, digits))
        .into_iter()
        .find(|text| text.parse() == Ok(value));
    exact.unwrap_or_else(|| float_with_digits(value, 18))
}

/// Bytes as they are written between `quote`s.
pub fn escaped(bytes: &[u8], quote: u8) -> String {
    let mut text = String::with_capacity(bytes.len());
    for &byte in bytes {
        let _ = match byte {
            b'\n' => text.write_str("\\n"),
            b'\t' => text.write_str("\\t"),
            b'\r' => text.write_str("\\r"),
            8 => text.write_str("\\b"),
            _ if byte == quote || byte == b'\\' => write!(text, "\\{}", char::from(byte)),
            b' '..=b'~' => text.write_char(char::from(byte)),
            _ => write!(text, "\\{byte:03}"),
        };
    }
    text
}

/// A string as the toplevel shows it, which leaves printable UTF-8 as it is.
pub fn string_literal(bytes: &[u8]) -> String {
    let mut text = String::from('"');
    for chunk in bytes.utf8_chunks() {
        for c in chunk.valid().chars() {
            match c {
                _ if !c.is_ascii() && !c.is_control() => text.push(c),
                _ => text += &escaped(c.encode_utf8(&mut [0; 4]).as_bytes(), b'"'),
            }
        }
        text += &escaped(chunk.invalid(), b'"');
    }
    text + "\""
}
