(* A stand-in for the part of Uutf 1 that works on strings and buffers. *)

let u_bom = Uchar.of_int 0xFEFF
let u_rep = Uchar.of_int 0xFFFD

module String = struct
  type 'a folder = 'a -> int -> [ `Uchar of Uchar.t | `Malformed of string ] -> 'a

  (* [decode] gives the size of the sequence at a place, and a function for its code point, which
     is called only if the sequence is all there. *)
  let fold decode ?(pos = 0) ?len f first text =
    let stop = match len with Some len -> pos + len | None -> String.length text in
    let rec from place sum =
      if place >= stop then sum
      else
        let size, code = decode (fun offset -> Char.code text.[place + offset]) (stop - place) in
        let code = if place + size > stop then -1 else code () in
        let size = min size (stop - place) in
        let read =
          if Uchar.is_valid code then `Uchar (Uchar.of_int code)
          else `Malformed (String.sub text place size)
        in
        from (place + size) (f sum place read)
    in
    from pos first

  let utf_8 byte _ =
    let sequence size least =
      let rec from offset code =
        if offset = size then if code < least then -1 else code
        else if byte offset lsr 6 = 2 then
          from (offset + 1) ((code lsl 6) lor (byte offset land 63))
        else -1
      in
      (size, fun () -> from 1 (byte 0 land (0x7F lsr size)))
    in
    match Char.chr (byte 0) with
    | '\x00' .. '\x7F' -> (1, fun () -> byte 0)
    | '\xC2' .. '\xDF' -> sequence 2 0x80
    | '\xE0' .. '\xEF' -> sequence 3 0x800
    | '\xF0' .. '\xF4' -> sequence 4 0x10000
    | _ -> (1, fun () -> -1)

  let utf_16 ~high byte left =
    let half offset = (byte (offset + high) lsl 8) lor byte (offset + 1 - high) in
    let joined () =
      if half 2 lsr 10 <> 0x37 then -1
      else 0x10000 + ((half 0 land 0x3FF) lsl 10) + (half 2 land 0x3FF)
    in
    if left >= 2 && half 0 lsr 10 = 0x36 then (4, joined) else (2, fun () -> half 0)

  let fold_utf_8 ?pos = fold utf_8 ?pos
  let fold_utf_16be ?pos = fold (utf_16 ~high:0) ?pos
  let fold_utf_16le ?pos = fold (utf_16 ~high:1) ?pos
end

module Buffer = struct
  let add_utf_8 = Buffer.add_utf_8_uchar
  let add_utf_16be = Buffer.add_utf_16be_uchar
  let add_utf_16le = Buffer.add_utf_16le_uchar
end
