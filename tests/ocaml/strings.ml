(* String, Bytes, Char, Buffer, Filename and Digest. *)
let show l = print_endline (String.concat "|" l)
let numbers l = show (List.map string_of_int l)
let s = "Hello, big world"
let () = String.(show [ sub s 7 3; uppercase_ascii s; lowercase_ascii s; capitalize_ascii "ab"; uncapitalize_ascii "AB"; trim " \t x y\n"; make 3 '-';
  escaped "a\"\n\t\200'\\"; map Char.uppercase_ascii "abc"; mapi (fun i c -> if i = 1 then '_' else c) "abc"; of_seq (List.to_seq [ 'o'; 'k' ]); cat "a" "b" ])
let () = show (String.split_on_char ' ' " a  b "); show (String.split_on_char ',' "")
let () = String.(numbers [ length s; index s 'o'; rindex s 'o'; index_from s 5 'o'; rindex_from s 10 'l'; compare "a" "c"; fold_left (fun n c -> n + Char.code c) 0 s ])
let () = String.(show (List.map string_of_bool [ contains s 'z'; contains_from s 3 'H'; starts_with ~prefix:"He" s; ends_with ~suffix:"x" s; equal s s; index_opt s '?' = None ]))
let () = let b = Bytes.of_string s in
  Bytes.set b 0 'J'; Bytes.fill b 5 2 '.'; Bytes.blit_string "BIG" 0 b 7 3; let frozen = Bytes.to_string b in Bytes.blit b 0 b 1 4;
  show [ frozen; Bytes.to_string b; Bytes.sub_string b 7 3; Bytes.(to_string (cat (make 2 'x') (init 2 (fun i -> Char.chr (48 + i))))) ];
  Bytes.set_int32_be b 0 0x01020304l; numbers [ Bytes.get_uint8 b 1; Bytes.get_uint16_le b 0; Bytes.index b 'B' ]
let () = let b = Bytes.make 3 'a' in Bytes.iteri (fun i _ -> Bytes.unsafe_set b i 'z') b; print_bytes b; print_endline (Bytes.unsafe_to_string (Bytes.uppercase_ascii b))
let () = show (List.map Char.escaped [ 'a'; '\n'; '\''; '"'; '\000'; '\127' ]); numbers [ Char.compare 'a' 'd'; int_of_char (Char.lowercase_ascii 'Q') ]
let () = let b = Buffer.create 1 in
  for i = 1 to 300 do Buffer.add_char b (Char.chr (97 + (i mod 26))) done;
  Buffer.truncate b 5; Buffer.add_string b "-"; Buffer.add_substring b s 0 4; Printf.bprintf b "%03d" 7; Buffer.add_buffer b b;
  Buffer.add_utf_8_uchar b (Uchar.of_int 0x20ac);
  show [ Buffer.contents b; Buffer.sub b 2 4; String.make 1 (Buffer.nth b 6) ]; numbers [ Buffer.length b ]; Buffer.clear b; numbers [ Buffer.length b ]
let () = Filename.(show [ concat "a" "b"; concat "a/" "b"; basename "/x/y.ml"; dirname "/x/y.ml"; dirname "y"; basename "a/b/"; extension "a.b/c.tar.gz";
  remove_extension "c.ml"; chop_suffix "c.ml" ".ml"; quote "it's"; string_of_bool (check_suffix "a.ml" ".ml"); string_of_bool (is_relative "/a") ])
let () = show [ Digest.to_hex (Digest.string "cekr") ]
