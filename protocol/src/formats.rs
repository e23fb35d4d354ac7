//! Texts with a fixed form. They are read by hand because a date or regex library would not fit in the client.

/// The years 0 to 9998 in milliseconds: what RFC 3339 can spell in every time zone.
pub(crate) const DATETIME_RANGE: std::ops::RangeInclusive<f64> = -62_167_219_200_000.0..=253_370_764_799_999.0;

/// Whether the text, less surrounding spaces, looks like `name@host.tld`.
pub fn is_email(text: &str) -> bool {
    let bytes = text.as_bytes().trim_ascii();
    let Some(at) = bytes.iter().position(|&byte| byte == b'@') else { return false };
    let host = &bytes[at + 1..];
    at > 0
        && bytes.len() <= 254
        && host.contains(&b'.')
        && !host.contains(&b'@')
        && host.split(|&byte| byte == b'.').all(|label| !label.is_empty())
        && bytes.iter().all(|&byte| byte > b' ' && !b"<>(),;:\"\\\x7f".contains(&byte))
}

/// Whether the text is a day of the calendar, as `YYYY-MM-DD`.
pub fn is_date(text: &str) -> bool {
    days_since_epoch(text.as_bytes()).is_some()
}

pub(crate) fn is_time(text: &str) -> bool {
    seconds_of_day(text.as_bytes()).is_some()
}

/// The milliseconds since 1970 of an RFC 3339 text.
pub fn parse_datetime(text: &str) -> Option<f64> {
    let (date, rest) = text.as_bytes().split_at_checked(10)?;
    let ([b'T' | b't', time @ ..], mut rest) = rest.split_at_checked(9)? else { return None };
    let mut milliseconds = 0;
    if let [b'.', fraction @ ..] = rest {
        let length = fraction.iter().take_while(|byte| byte.is_ascii_digit()).count();
        let kept = length.min(3);
        milliseconds = digits(&fraction[..kept])? * [0, 100, 10, 1][kept];
        rest = &fraction[length..];
    }
    let offset = match rest {
        [b'Z' | b'z'] => 0,
        [b'+', zone @ ..] if zone.len() == 5 => seconds_of_day(zone)?,
        [b'-', zone @ ..] if zone.len() == 5 => -seconds_of_day(zone)?,
        _ => return None,
    };
    let seconds = days_since_epoch(date)? * 86_400 + seconds_of_day(time)? - offset;
    Some((seconds * 1000 + milliseconds) as f64).filter(|time| DATETIME_RANGE.contains(time))
}

/// The value of a decimal integer of at most 1,000 digits, held to the range of `i128`.
pub(crate) fn parse_bigint(text: &str) -> Option<i128> {
    let (sign, magnitude) = match text.as_bytes() {
        [b'-', rest @ ..] => (-1, rest),
        all => (1, all),
    };
    let well_formed = (1..=1000).contains(&magnitude.len()) && magnitude.iter().all(u8::is_ascii_digit);
    let add_digit = |sum: i128, digit: &u8| sum.saturating_mul(10).saturating_add(i128::from(digit - b'0'));
    well_formed.then(|| sign * magnitude.iter().fold(0, add_digit))
}

/// How many bytes a padded base64 text holds.
pub(crate) fn base64_length(text: &str) -> Option<usize> {
    let bytes = text.as_bytes();
    let data = bytes.strip_suffix(b"==").or_else(|| bytes.strip_suffix(b"=")).unwrap_or(bytes);
    let well_formed = data.iter().all(|byte| byte.is_ascii_alphanumeric() || matches!(byte, b'+' | b'/'));
    (well_formed && bytes.len().is_multiple_of(4)).then(|| data.len() * 3 / 4)
}

fn digits(bytes: &[u8]) -> Option<i64> {
    let well_formed = !bytes.is_empty() && bytes.iter().all(u8::is_ascii_digit);
    well_formed.then(|| bytes.iter().fold(0, |sum, digit| sum * 10 + i64::from(digit - b'0')))
}

fn seconds_of_day(bytes: &[u8]) -> Option<i64> {
    let seconds = match bytes {
        [_, _, b':', _, _] => 0,
        [_, _, b':', _, _, b':', tens, ones] => digits(&[*tens, *ones])?,
        _ => return None,
    };
    let (hours, minutes) = (digits(&bytes[..2])?, digits(&bytes[3..5])?);
    (hours < 24 && minutes < 60 && seconds < 60).then_some(hours * 3600 + minutes * 60 + seconds)
}

fn days_since_epoch(bytes: &[u8]) -> Option<i64> {
    let [_, _, _, _, b'-', _, _, b'-', _, _] = bytes else { return None };
    let (year, month, day) = (digits(&bytes[..4])?, digits(&bytes[5..7])?, digits(&bytes[8..])?);
    let leap = year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);
    let lengths = [31, 28 + i64::from(leap), 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];
    let month = usize::try_from(month - 1).ok()?;
    if !(1..=*lengths.get(month)?).contains(&day) {
        return None;
    }
    let leap_days = (year + 3) / 4 - (year + 99) / 100 + (year + 399) / 400;
    Some(year * 365 + leap_days + lengths[..month].iter().sum::<i64>() + day - 1 - 719_528)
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
    fn base64_is_measured_in_bytes() {
        let lengths = ["", "AA==", "AAA=", "AAAA", "AAA", "A===", "A-AA"].map(base64_length);
        assert_eq!(lengths, [Some(0), Some(1), Some(2), Some(3), None, None, None]);
    }
}
