(* The part of Uutf that works on strings and buffers of UTF-8. *)

let u_bom = 0xFEFF
let u_rep = 0xFFFD

(* The character at [place], and how many bytes it takes. *)
let _decode text place stop =
  let byte index = int_of_char text.[place + index] in
  let size, least =
    match text.[place] with
    | '\xC2' .. '\xDF' -> (2, 0x80)
    | '\xE0' .. '\xEF' -> (3, 0x800)
    | '\xF0' .. '\xF4' -> (4, 0x10000)
    | _ -> (1, 0)
  in
  let rec from index code =
    if index = size then code
    else if byte index lsr 6 = 2 then from (index + 1) ((code lsl 6) lor (byte index land 63))
    else -1
  in
  let code =
    if byte 0 < 0x80 then byte 0
    else if size = 1 || place + size > stop then -1 else from 1 (byte 0 land (0x7F lsr size))
  in
  let size = min size (stop - place) in
  ((if code >= least && Uchar.is_valid code then `Uchar code
    else `Malformed (_sub text place size)),
   size)

module String = struct
  let fold_utf_8 ?(pos = 0) ?len f first text =
    let stop = match len with Some len -> pos + len | None -> _length text in
    let rec from place sum =
      if place >= stop then sum else let read, size = _decode text place stop in
        from (place + size) (f sum place read)
    in
    from pos first
end

module Buffer = struct
  let add_utf_8 = Buffer.add_utf_8_uchar
  let add_utf_16be = Buffer.add_utf_16be_uchar
  let add_utf_16le = Buffer.add_utf_16le_uchar
end
