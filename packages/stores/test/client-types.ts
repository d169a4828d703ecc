// Never run: types.test.ts compiles it.
import { PGlite } from "@electric-sql/pglite";
import { Redis as Upstash } from "@upstash/redis";
import { Redis as CloudflareUpstash } from "@upstash/redis/cloudflare";
import { Cluster, Redis as IoRedis } from "ioredis";
import { Pool } from "pg";
import postgres from "postgres";
import { createClient, createCluster, type RedisClientType } from "redis";
import { postgresStore, redisStore } from "../index.js";

declare const annotated: RedisClientType;

redisStore(annotated);
redisStore(createClient());
redisStore(await createClient({ RESP: 2 }).connect());
redisStore(createCluster({ rootNodes: [] }));
redisStore(new IoRedis(), { prefix: "app:" });
redisStore(new Cluster([]));
redisStore(Upstash.fromEnv());
redisStore(CloudflareUpstash.fromEnv());
postgresStore(new Pool(), { table: "auth.saml2", createTable: false });
postgresStore(postgres());
postgresStore(new PGlite());
postgresStore({ query: (text, values) => new Pool().query(text, values) });

// @ts-expect-error a promise of a client is not a client
redisStore(createClient().connect());
// @ts-expect-error nor is a pool
redisStore(new Pool());
// @ts-expect-error and a Redis client is no pool
postgresStore(new IoRedis());
