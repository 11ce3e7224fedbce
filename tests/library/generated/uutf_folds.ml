(* Decodes random bytes, most of which are near the borders of UTF-8 and UTF-16. *)
open Dice

let pieces =
  [ "a"; "\000"; "\x80"; "\xBF"; "\xC0"; "\xC3"; "\xA9"; "\xE0"; "\xED"; "\xA0"; "\xF0"; "\x90"; "\xF4";
    "\xF5"; "\xD8"; "\xDC"; "\xDB"; "é"; "€"; "😀"; "\xD8\x3D\xDE\x00"; "\x3D\xD8\x00\xDE" ]

let show () place = function
  | `Malformed bytes -> Printf.printf " %d:%S" place bytes
  | `Uchar code ->
    let written = Buffer.create 8 in
    List.iter (fun add -> add written code) Uutf.Buffer.[ add_utf_8; add_utf_16be; add_utf_16le ];
    Printf.printf " %d:U+%X=%S" place (Uchar.to_int code) (Buffer.contents written)

let () =
  Printf.printf "%X %X\n" (Uchar.to_int Uutf.u_bom) (Uchar.to_int Uutf.u_rep);
  repeat @@ fun () ->
  let bytes = text pieces in
  let start = below (String.length bytes + 1) in
  let pos = maybe [ start ] in
  let len = maybe [ below (String.length bytes - start + 1) ] in
  Printf.printf "%S" bytes;
  Uutf.String.(pick [ fold_utf_8; fold_utf_8; fold_utf_16be; fold_utf_16le ]) ?pos ?len show () bytes;
  print_newline ()
