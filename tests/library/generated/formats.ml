(* Prints random values with random conversions, and random boxes and breaks in random margins. *)
open Dice

let conversion letters =
  let flags = pick [ ""; ""; "-"; "0"; "+"; " "; "#"; "-+"; "+0"; "#0" ] in
  let width = pick [ ""; ""; "1"; "7"; "24" ] in
  let precision = pick [ ""; ""; ".0"; ".3"; ".17" ] in
  "<%" ^ flags ^ width ^ precision ^ pick letters ^ ">"

let with_format sample letters value =
  let written = conversion letters in
  print_string written;
  Printf.printf (Scanf.format_from_string written sample) value

let integers prefix = List.map (( ^ ) prefix) [ "d"; "i"; "u"; "x"; "X"; "o" ]
let integer () = pick [ 0; 1; -1; 255; 1234567; -7654321; max_int; min_int ]

let real () =
  pick [ 0.; -0.; 0.1; 2.5; -1e-7; 123456.789; 1e22; 5e-324; max_float; infinity; neg_infinity ]

let boxes () =
  let piece () =
    pick [ "@["; "@[<v 2>"; "@[<hv 1>"; "@[<hov>"; "@[<h>"; "@]"; "@]"; "@ "; "@,"; "@;<2 3>"; "@\n";
           "word"; "a longer one"; "@<1>é"; "@{<b>"; "@}"; "%%"; "@@" ]
  in
  let written = Buffer.create 80 in
  let out = Format.formatter_of_buffer written in
  Format.pp_set_margin out (pick [ 8; 20; 78 ]);
  Format.fprintf out (Scanf.format_from_string (String.concat "" (several 20 piece) ^ "@?") "");
  Printf.printf "%S" (Buffer.contents written)

let () =
  repeat @@ fun () ->
  (try
     match below 8 with
     | 0 -> with_format "%d" (integers "") (integer ())
     | 1 -> with_format "%ld" (integers "l") (Int32.of_int (integer ()))
     | 2 -> with_format "%Ld" (integers "L") (Int64.mul 3L (Int64.of_int (integer ())))
     | 3 | 4 -> with_format "%f" [ "f"; "e"; "E"; "g"; "G"; "F"; "h"; "H" ] (real ())
     | 5 -> with_format "%s" [ "s"; "S" ] (text [ "a"; "\n"; "\""; "\xE9" ])
     | 6 -> with_format "%c" [ "c"; "C" ] (Char.chr (below 128))
     | _ -> boxes ()
   with failure -> print_string (Printexc.to_string failure));
  print_newline ()
