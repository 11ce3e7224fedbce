//! What a socket sends or receives in one request. A message is the length of an address in one byte, that address, and
//! the data. One that is to be sent has a byte of flags before it all.

pub fn data_received(message: &[u8]) -> &[u8] {
    let data = message
        .split_first()
        .and_then(|(&length, rest)| rest.get(length.into()..));
    data.unwrap_or_default()
}

pub fn data_sent(message: &[u8]) -> &[u8] {
    data_received(message.get(1..).unwrap_or_default())
}
