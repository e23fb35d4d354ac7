//! Texts with a fixed form. They are read by hand because a date or regex library would not fit in the client.

/// The years 0 to 9998 in milliseconds: what RFC 3339 can spell in every time zone.
pub(crate) const DATETIME_RANGE: std::ops::RangeInclusive<f64> = -62_167_219_200_000.0..=253_370_764_799_999.0;

const MAX_EMAIL_LENGTH: usize = 254;
const MAX_BIGINT_DIGITS: usize = 1000;
const SECONDS_PER_DAY: i64 = 86_400;
const DAYS_FROM_YEAR_0_TO_1970: i64 = 719_528;

/// Whether the text, less surrounding spaces, looks like `name@host.tld`.
pub fn is_email(text: &str) -> bool {
    let address = text.as_bytes().trim_ascii();
    if address.len() > MAX_EMAIL_LENGTH || !address.iter().copied().all(may_be_in_email) {
        return false;
    }
    let mut parts = address.split(|&byte| byte == b'@');
    match (parts.next(), parts.next(), parts.next()) {
        (Some(name), Some(host), None) => !name.is_empty() && is_dotted_name(host),
        _ => false,
    }
}

/// It refuses what would end an address, or start another, in a mail header.
fn may_be_in_email(byte: u8) -> bool {
    !byte.is_ascii_control() && !b" <>(),;:\"\\".contains(&byte)
}

fn is_dotted_name(host: &[u8]) -> bool {
    host.contains(&b'.') && host.split(|&byte| byte == b'.').all(|label| !label.is_empty())
}

/// Whether the text is a day of the calendar, as `YYYY-MM-DD`.
pub fn is_date(text: &str) -> bool {
    days_since_epoch(text.as_bytes()).is_some()
}

/// Whether the text is a time of day, as `HH:MM` or `HH:MM:SS`.
pub(crate) fn is_time(text: &str) -> bool {
    seconds_of_day(text.as_bytes()).is_some()
}

/// The milliseconds since 1970 of an RFC 3339 text.
pub fn parse_datetime(text: &str) -> Option<f64> {
    let (date, rest) = text.as_bytes().split_at_checked("YYYY-MM-DD".len())?;
    let [b'T' | b't', rest @ ..] = rest else {
        return None;
    };
    let (time, rest) = rest.split_at_checked("HH:MM:SS".len())?;
    let fraction_length = rest.iter().take_while(|&&byte| byte == b'.' || byte.is_ascii_digit()).count();
    let (fraction, zone) = rest.split_at(fraction_length);

    let seconds = days_since_epoch(date)? * SECONDS_PER_DAY + seconds_of_day(time)? - seconds_ahead_of_utc(zone)?;
    let instant = (seconds * 1000 + milliseconds_of_fraction(fraction)?) as f64;
    DATETIME_RANGE.contains(&instant).then_some(instant)
}

/// Reads nothing, or a point and its digits. Those past the third are dropped.
fn milliseconds_of_fraction(fraction: &[u8]) -> Option<i64> {
    match fraction {
        [] => Some(0),
        [b'.', digits @ ..] if are_digits(digits) => {
            let digit_at = |place| digits.get(place).copied().unwrap_or(b'0');
            parse_digits(&[digit_at(0), digit_at(1), digit_at(2)])
        }
        _ => None,
    }
}

/// Reads `Z`, `+HH:MM` or `-HH:MM`.
fn seconds_ahead_of_utc(zone: &[u8]) -> Option<i64> {
    match zone {
        [b'Z' | b'z'] => Some(0),
        [b'+', offset @ ..] if offset.len() == "HH:MM".len() => seconds_of_day(offset),
        [b'-', offset @ ..] if offset.len() == "HH:MM".len() => Some(-seconds_of_day(offset)?),
        _ => None,
    }
}

fn seconds_of_day(time: &[u8]) -> Option<i64> {
    let seconds = match time {
        [_, _, b':', _, _] => 0,
        [_, _, b':', _, _, b':', _, _] => parse_digits(&time[6..])?,
        _ => return None,
    };
    let hours = parse_digits(&time[..2])?;
    let minutes = parse_digits(&time[3..5])?;
    if hours >= 24 || minutes >= 60 || seconds >= 60 {
        return None;
    }
    Some(hours * 3600 + minutes * 60 + seconds)
}

fn days_since_epoch(date: &[u8]) -> Option<i64> {
    let [_, _, _, _, b'-', _, _, b'-', _, _] = date else {
        return None;
    };
    let year = parse_digits(&date[..4])?;
    let month = parse_digits(&date[5..7])?;
    let day = parse_digits(&date[8..])?;

    let month_lengths = month_lengths(year);
    let month_index = usize::try_from(month - 1).ok()?;
    let last_day = *month_lengths.get(month_index)?;
    if !(1..=last_day).contains(&day) {
        return None;
    }

    // The year 0 was a leap year, so each count is rounded up.
    let leap_years_before = (year + 3) / 4 - (year + 99) / 100 + (year + 399) / 400;
    let days_before_year = year * 365 + leap_years_before;
    let days_before_month: i64 = month_lengths[..month_index].iter().sum();
    Some(days_before_year + days_before_month + (day - 1) - DAYS_FROM_YEAR_0_TO_1970)
}

fn month_lengths(year: i64) -> [i64; 12] {
    let is_leap_year = year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);
    let february = if is_leap_year { 29 } else { 28 };
    [31, february, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31]
}

/// The value of a decimal integer, held to the range of `i128`.
pub(crate) fn parse_bigint(text: &str) -> Option<i128> {
    let digits = text.strip_prefix('-').unwrap_or(text).as_bytes();
    if digits.len() > MAX_BIGINT_DIGITS || !are_digits(digits) {
        return None;
    }
    let mut magnitude: i128 = 0;
    for digit in digits {
        magnitude = magnitude.saturating_mul(10).saturating_add(i128::from(digit - b'0'));
    }
    Some(if text.starts_with('-') { -magnitude } else { magnitude })
}

/// How many bytes a padded base64 text holds.
pub(crate) fn base64_length(text: &str) -> Option<usize> {
    if !text.len().is_multiple_of(4) {
        return None;
    }
    let bytes = text.as_bytes();
    let data = bytes.strip_suffix(b"==").or_else(|| bytes.strip_suffix(b"=")).unwrap_or(bytes);
    let is_base64 = data.iter().all(|byte| byte.is_ascii_alphanumeric() || matches!(byte, b'+' | b'/'));
    is_base64.then(|| data.len() * 3 / 4)
}

fn are_digits(bytes: &[u8]) -> bool {
    !bytes.is_empty() && bytes.iter().all(u8::is_ascii_digit)
}

/// For the few digits of a date's or a time's part, which cannot overflow.
fn parse_digits(digits: &[u8]) -> Option<i64> {
    if !are_digits(digits) {
        return None;
    }
    Some(digits.iter().fold(0, |number, digit| number * 10 + i64::from(digit - b'0')))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn datetimes_give_their_instant() {
        assert_eq!(parse_datetime("1970-01-01T00:00:00Z"), Some(0.0));
        assert_eq!(parse_datetime("2000-02-29T01:00:00.5+01:00"), Some(951_782_400_500.0));
        assert_eq!(parse_datetime("0000-01-01T00:00:00.000000Z"), Some(*DATETIME_RANGE.start()));
        assert_eq!(parse_datetime("9998-12-31T23:59:59.999Z"), Some(*DATETIME_RANGE.end()));
    }

    #[test]
    fn impossible_or_zoneless_datetimes_are_refused() {
        for text in
            ["1900-02-29T00:00:00Z", "2030-01-01T24:00:00Z", "2030-01-01T10:00:00", "2030-01-01T10:00:00.Z", "é"]
        {
            assert_eq!(parse_datetime(text), None, "{text}");
        }
    }

    #[test]
    fn an_email_address_has_one_name_and_a_dotted_host() {
        for text in ["a@example.com", " a+b@mail.example.com ", "é@example.com"] {
            assert!(is_email(text), "{text}");
        }
        for text in [
            "",
            "@example.com",
            "a@example",
            "a@example..com",
            "a@b@example.com",
            "a,b@example.com",
            "a\nb@example.com",
        ] {
            assert!(!is_email(text), "{text}");
        }
    }

    #[test]
    fn a_date_is_a_day_that_exists() {
        assert!(is_date("2028-02-29"));
        for text in ["2030-02-29", "2030-04-31", "2030-00-01", "2030-13-01", "2030-01-00", "2030-1-1"] {
            assert!(!is_date(text), "{text}");
        }
    }

    #[test]
    fn a_time_may_leave_out_its_seconds() {
        assert_eq!(
            ["00:00", "23:59:59", "24:00", "12:60", "12:00:60", "9:30"].map(is_time),
            [true, true, false, false, false, false]
        );
    }

    #[test]
    fn a_big_integer_is_plain_digits_and_saturates() {
        assert_eq!(["-12", "", "-", "+1", "1e3"].map(parse_bigint), [Some(-12), None, None, None, None]);
        assert_eq!(parse_bigint(&"9".repeat(1000)), Some(i128::MAX));
        assert_eq!(parse_bigint(&"9".repeat(1001)), None);
    }

    #[test]
    fn base64_is_measured_in_bytes() {
        let lengths = ["", "AA==", "AAA=", "AAAA", "AAA", "A===", "A-AA"].map(base64_length);
        assert_eq!(lengths, [Some(0), Some(1), Some(2), Some(3), None, None, None]);
    }
}
