(* Calls Astring's functions on random arguments. A test prints each character that it is given. *)
open Dice
open Astring

let pieces = [ "a"; "a"; "b"; "aa"; " "; "\t"; "\011"; "\n"; "1"; "Z"; "\\"; "\""; "'"; "\xE9"; "\127" ]
let quoted = Printf.sprintf "%S"
let listed all = "[" ^ String.concat ~sep:";" (List.map quoted all) ^ "]"
let paired (a, b) = listed [ a; b ]
let optional show = function None -> "None" | Some x -> "Some " ^ show x
let number = string_of_int
let truth = string_of_bool

let calls s part c =
  let rev = maybe [ true; false ] in
  let keeps = maybe [ true; false ] in
  let index () = maybe [ -2; -1; 0; 1; 2; 3; 5; 9 ] in
  let first = index () in
  let second = index () in
  let code = below 300 - 20 in
  let test = pick Char.Ascii.[ is_letter; is_white; is_print ] in
  let sat = maybe [ test ] in
  let traced c = print_string (Char.Ascii.escape c); test c in
  let set = String.Set.of_list (String.fields s) in
  let table = String.Map.of_list (List.mapi (fun at key -> (key, number at)) (String.fields s)) in
  let tests =
    Char.Ascii.[ is_valid; is_digit; is_hex_digit; is_upper; is_lower; is_letter; is_alphanum;
                 is_white; is_blank; is_graphic; is_print; is_control ]
  in
  let open String in
  [ (fun () -> listed (List.map (fun test -> truth (test c)) tests));
    (fun () -> Char.(strf "%a %a %d %d" pp c dump c (hash c) (compare c 'b')));
    (fun () -> Char.Ascii.(listed [ escape c; escape_char c; of_char (uppercase c); of_char (lowercase c) ]));
    (fun () -> optional of_char (Char.of_int code) ^ of_char (Char.of_byte code));
    (fun () -> v ~len:(code mod 5) (fun at -> Char.of_byte (at + 65)));
    (fun () -> number (get_byte s (code mod 5)));
    (fun () -> optional of_char (head ?rev s) ^ of_char (get_head ?rev s));
    (fun () -> listed [ number (hash s); number (compare s part); truth (equal s part) ]);
    (fun () -> listed (List.map (fun is -> truth (is ~affix:part s)) [ is_prefix; is_infix; is_suffix ]));
    (fun () -> truth (for_all traced s));
    (fun () -> truth (exists traced s));
    (fun () -> "with_range " ^ with_range ?first ?len:second s);
    (fun () -> "with_index_range " ^ with_index_range ?first ?last:second s);
    (fun () -> "trim " ^ trim ?drop:sat s);
    (fun () -> "span " ^ paired (span ?rev ?min:first ?max:second ?sat s));
    (fun () -> paired (take ?rev ?max:second ?sat s, drop ?rev ?max:second ?sat s));
    (fun () -> "cut " ^ optional paired (cut ?rev ~sep:part s));
    (fun () -> "cuts " ^ listed (cuts ?rev ?empty:keeps ~sep:part s));
    (fun () -> "fields " ^ listed (fields ?empty:keeps ?is_sep:sat s));
    (fun () -> "find " ^ optional number (find ?rev ?start:first traced s));
    (fun () -> "find_sub " ^ optional number (find_sub ?rev ?start:first ~sub:part s));
    (fun () -> filter traced s);
    (fun () -> filter_map (fun c -> if traced c then Some '.' else None) s);
    (fun () -> mapi (fun at c -> if traced c then Char.of_byte (48 + at) else c) s);
    (fun () -> fold_left (fun sum c -> of_char c ^ sum) "" s ^ fold_right (fun c sum -> sum ^ of_char c) s "");
    (fun () -> listed (uniquify (fields s)));
    (fun () -> Ascii.(listed (List.map (fun f -> f s) [ uppercase; lowercase; capitalize; uncapitalize ])));
    (fun () -> Ascii.(listed [ truth (is_valid s); escape s; escape_string s; strf "%a%a" pp s dump s ]));
    (fun () -> listed [ optional of_char (to_char s); optional of_int (to_int s); optional of_float (to_float s) ]);
    (fun () -> listed [ optional of_int32 (to_int32 s); optional of_int64 (to_int64 s); optional of_bool (to_bool s) ]);
    (fun () ->
       let piece = sub ?start:first ?stop:second s in
       Sub.(listed [ to_string piece; number (start_pos piece); number (stop_pos piece); number (length piece) ]));
    (fun () -> strf "%a %a" Set.dump set (Set.pp pp) set);
    (fun () -> Set.(listed (List.map (optional quoted) [ min_elt set; max_elt set; choose set; find part set ])));
    (fun () -> Set.(pick [ get_min_elt; get_max_elt; get_any_elt; get part ] (remove "" set)));
    (fun () -> strf "%a %a" Map.dump_string_map table Set.dump (Map.dom table));
    (fun () -> Map.(paired (pick [ get_min_binding; get_max_binding; get_any_binding ] (remove "" table))));
    (fun () -> Map.get part table) ]

let () =
  repeat @@ fun () ->
  let whole = text pieces in
  let part = String.with_range ~len:(below 3) (text pieces) in
  let call = pick (calls whole part (Char.of_byte (below 256))) in
  Printf.printf "%S %S " whole part;
  print_endline (try quoted (call ()) with Invalid_argument cause -> "refused: " ^ cause)
