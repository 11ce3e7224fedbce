(* Scans random text with random conversions, and reads numbers from it. *)
open Dice

let pieces =
  [ "1"; "23"; "0"; "-"; "+"; "0x"; "0b"; "_"; "."; "e"; "p"; "f"; " "; "\n"; "\""; "\\"; "'"; "true";
    "4611686018427387904"; "nan"; "inf" ]

let scan sample letters show input =
  let written = pick [ "%"; " %"; "%2" ] ^ pick letters ^ "%n" in
  print_string written;
  Scanf.sscanf input (Scanf.format_from_string written sample) (fun value count ->
      Printf.sprintf "%s after %d" (show value) count)

let exactly number = if Float.is_nan number then "nan" else Printf.sprintf "%h" number

let readers =
  [ scan "%d%n" [ "d"; "i"; "u"; "x"; "o" ] string_of_int;
    scan "%Ld%n" [ "Ld"; "Li"; "Lx" ] Int64.to_string;
    scan "%f%n" [ "f"; "e"; "g"; "F"; "h" ] exactly;
    scan "%s%n" [ "s"; "S"; "s@."; "[0-9]"; "[^ e]" ] String.escaped;
    scan "%B%n" [ "B" ] string_of_bool;
    (fun input -> string_of_int (int_of_string input));
    (fun input -> Int32.to_string (Int32.of_string input));
    (fun input -> exactly (float_of_string input));
    (fun input -> String.escaped (Scanf.unescaped input)) ]

let () =
  repeat @@ fun () ->
  let input = text pieces in
  Printf.printf "%S " input;
  let outcome = try pick readers input with failure -> Printexc.to_string failure in
  Printf.printf " %S\n" outcome
